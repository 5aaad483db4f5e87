(** A held row joins one pool, and raises that pool's tests by 1 until the first yes. Then it is in
    one ripe node, and the pool forgets it. No other pool sees any difference. *)
From DPStream Require Export Practical.Trees.

(** A threshold's place in the ledger: open with this rise, or not open, with nothing paid. *)
Definition booked (L : ledger) (name : Z) (b : scale) (is_open : bool) (d : Z) : Prop :=
  if is_open then L name = Some (b, d) else d = 0%Z.

Definition alike_where (P : Z -> Prop) (L L' : ledger) : Prop := forall n, P n -> L' n = L n.

Lemma booked_alike P L L' name b is_open d :
  alike_where P L L' -> P name -> booked L name b is_open d -> booked L' name b is_open d.
Proof. intros Alike H%Alike. unfold booked. now rewrite H. Qed.

Lemma record_alike L name entry : alike_where (fun n => n <> name) L (record L name entry).
Proof. intros n H%Z.eqb_neq. unfold record. now rewrite H. Qed.

Lemma record_here L name entry : record L name entry name = entry.
Proof. unfold record. now rewrite Z.eqb_refl. Qed.

Section Thresholds.
Variable upward : bool.

Lemma open_within L e b name is_open d : booked L name b is_open d ->
  within upward (fun L' e' _ _ => e' = e /\ L' name = Some (b, d) /\ alike_where (fun n => n <> name) L L')
    L e (open_unless is_open b name) (open_unless is_open b name).
Proof.
  destruct is_open; cbn; [now constructor|intros ->]. apply within_open; constructor.
  auto using record_here, record_alike.
Qed.

Definition after_test (L : ledger) e name b d d' (L' : ledger) (e' : R) (yes yes' : bool) : Prop :=
  yes' = yes /\ alike_where (fun n => n <> name) L L' /\
  booked L' name b (negb yes) (if yes then 0 else d')%Z /\
  e' = e + prepaid upward b d - (if yes then price b d' else prepaid upward b d').

Lemma test_within L e b name d d' value value' level :
  L name = Some (b, d) -> (0 <= d <= d')%Z -> value' = (value + d')%Z ->
  within upward (after_test L e name b d d') L e
    (ask_whether (Reaches b name value level)) (ask_whether (Reaches b name value' level)).
Proof.
  intros. eapply within_test; eauto; [|intros a ->%Z.eqb_neq]; constructor; repeat split;
    apply record_alike || apply record_here.
Qed.
End Thresholds.

Section Pools.
Context {Row Box : Type} (upward : bool) (r : rules) (l : layout Row Box).
Notation b := (pool_noise r).
Notation pool := (@pool Row Box).

(** The pools from this region on, none of whose tests has differed. *)
Fixpoint calm (L : ledger) (region : nat) (pools : list pool) : Prop :=
  match pools with
  | [] => True
  | p :: rest => booked L (pool_name region) b (has_threshold p) 0 /\ calm L (S region) rest
  end.

(** At most one pool has one more row, and its last test rose by d. *)
Inductive one_waits (L : ledger) (d : Z) : nat -> list pool -> list pool -> Prop :=
| waits_nowhere i : one_waits L d i [] []
| waits_here i box open x rows rows' rest :
    Add x rows rows' -> booked L (pool_name i) b open d -> calm L (S i) rest ->
    one_waits L d i (Pool box open rows :: rest) (Pool box open rows' :: rest)
| waits_later i p rest rest' :
    booked L (pool_name i) b (has_threshold p) 0 -> one_waits L d (S i) rest rest' ->
    one_waits L d i (p :: rest) (p :: rest').

Lemma calm_waits L d pools : forall i, calm L i pools -> one_waits L d i pools pools.
Proof. induction pools; intros i H; [constructor|]. apply waits_later, IHpools; apply H. Qed.

Lemma calm_alike name L L' pools : alike_where (fun n => n <> name) L L' ->
  forall i, (name < pool_name i)%Z -> calm L i pools -> calm L' i pools.
Proof.
  intros Alike. unfold pool_name. induction pools; intros i Later; [easy|]. intros [].
  split; [eapply booked_alike|apply IHpools]; eauto; unfold pool_name; lia.
Qed.

Lemma waits_alike name L L' d i pools pools' : alike_where (fun n => n <> name) L L' ->
  (name < pool_name i)%Z -> one_waits L d i pools pools' -> one_waits L' d i pools pools'.
Proof.
  intros Alike Later H. induction H; [constructor|eapply waits_here|apply waits_later];
    try eapply booked_alike; try eapply calm_alike; try apply IHone_waits; eauto;
    unfold pool_name in *; lia.
Qed.

(** ** Joining *)

Lemma joined_calm L held boxes : forall i pools, calm L i pools -> calm L i (joined l i boxes pools held).
Proof. induction boxes; intros i [|p pools] H; cbn in *; intuition; now apply IHboxes. Qed.

Lemma joined_waiting L d held boxes : forall i pools pools', one_waits L d i pools pools' ->
  one_waits L d i (joined l i boxes pools held) (joined l i boxes pools' held).
Proof.
  induction boxes; intros * H; [constructor|]. destruct H.
  - now apply calm_waits, joined_calm.
  - eapply waits_here; eauto using Add_front, joined_calm.
  - apply waits_later; auto.
Qed.

Lemma joined_elsewhere x held held' boxes : Add x held held' -> forall i pools,
  (region_of l x < i)%nat -> joined l i boxes pools held' = joined l i boxes pools held.
Proof.
  intros Added. induction boxes; intros i pools Past; cbn; [easy|]. rewrite IHboxes by lia.
  generalize (Add_filter (fun x => (region_of l x =? i)%nat) _ _ _ Added).
  destruct (Nat.eqb_spec (region_of l x) i); [lia|now intros ->].
Qed.

Lemma joined_held L x held held' boxes : Add x held held' -> forall i pools, calm L i pools ->
  one_waits L 0 i (joined l i boxes pools held) (joined l i boxes pools held').
Proof.
  intros Added. induction boxes as [|box boxes IH]; intros i pools Calm; [constructor|].
  destruct (joined_calm L held (box :: boxes) i pools Calm) as [Here Rest]. cbn in *.
  generalize (Add_filter (fun x => (region_of l x =? i)%nat) _ _ _ Added).
  destruct (Nat.eqb_spec (region_of l x) i).
  - intros. rewrite (joined_elsewhere _ _ _ _ Added) by lia. eapply waits_here; eauto using Add_back.
  - intros ->. apply waits_later, IH; [easy|]. destruct pools; [easy|apply Calm].
Qed.

(** ** Testing *)

Lemma ripe_within L e i (p p' : pool) d d' :
  booked L (pool_name i) b (has_threshold p) d -> (0 <= d <= d')%Z ->
  has_threshold p' = has_threshold p -> count (waiting p') = (count (waiting p) + d')%Z ->
  within upward (after_test upward L e (pool_name i) b d d') L e (is_ripe r i p) (is_ripe r i p').
Proof.
  intros Booked Rise Open Count. unfold is_ripe. rewrite Open.
  eapply within_bind; [apply open_within, Booked|]. intros L' ? _ _ (-> & ? & Alike).
  eapply within_weaken; [apply test_within; eassumption|].
  intros ? ? ? ? (? & Alike' & ?). repeat split; try easy. intros n ?. now rewrite Alike', Alike.
Qed.

Definition alike_before (i : nat) : ledger -> ledger -> Prop := alike_where (fun n => n < pool_name i)%Z.

Lemma next_name i : (pool_name i < pool_name (S i))%Z.
Proof. unfold pool_name; lia. Qed.

Lemma alike_step i L L' L'' :
  alike_where (fun n => n <> pool_name i) L L' -> alike_before (S i) L' L'' -> alike_before i L L''.
Proof. intros First Then n ?. pose proof (next_name i). rewrite Then, First; easy || lia. Qed.

Local Hint Resolve next_name alike_step booked_alike calm_alike waits_alike : core.

Lemma tested_calm pools : forall L e i, calm L i pools ->
  within upward (fun L' e' o o' => alike_before i L L' /\ e' = e /\ o' = o /\ calm L' i (fst o))
    L e (tested r i pools) (tested r i pools).
Proof.
  induction pools as [|p pools IH]; intros L e i Calm; [now constructor|]. destruct Calm as [Here Rest].
  eapply within_bind; [apply ripe_within with (d' := 0%Z); eauto; lia|].
  intros L' e' yes ? (-> & Alike & Booked & Paid). eapply within_bind; [apply IH; eauto|].
  intros L'' ? [later ripe] ? (Before & -> & -> & Calm). constructor.
  rewrite prepaid_0, price_0 in Paid. eapply booked_alike in Booked; [|apply Before|apply next_name].
  destruct yes; repeat split; eauto; lra.
Qed.

(** [after] is what the row's leaves, and all else, will cost. *)
Theorem tested_waiting after d pools : (0 <= d <= 1)%Z -> forall pools' L e i,
  one_waits L d i pools pools' -> after + price b 1 <= e + prepaid upward b d ->
  within upward (fun L' e' o o' => alike_before i L L' /\
      (one_waits L' 1 i (fst o) (fst o') /\ snd o' = snd o /\ after + price b 1 <= e' + prepaid upward b 1 \/
       fst o' = fst o /\ calm L' i (fst o) /\ one_node_gains (snd o) (snd o') /\ after <= e'))
    L e (tested r i pools) (tested r i pools').
Proof.
  intros Hd. induction pools as [|p pools IH]; intros * Waits Enough;
    inversion Waits as [|? box open x rows rows' ? Added Here Rest|? ? ? rest' Here Rest]; subst; cbn [tested].
  - constructor. split; [easy|right]. repeat split; [exists 0%Z; constructor|].
    generalize (prepaid_range upward b d (proj1 Hd)) (price_le b d 1 (proj2 Hd)); lra.
  - eapply within_bind; [eapply ripe_within with (d' := 1%Z); eauto; now apply (count_added x)|].
    intros L' e' yes ? (-> & Alike & Booked & Paid). eapply within_bind; [apply tested_calm; eauto|].
    intros L'' ? [later ripe] ? (Before & -> & -> & Calm). constructor. split; [eauto|].
    eapply booked_alike in Booked; [|apply Before|apply next_name].
    destruct yes; [right|left]; repeat split; auto; try lra.
    + exists (count rows). apply off_here. repeat split; eauto using Z.le_refl.
    + eapply waits_here; eauto.
  - eapply within_bind; [apply ripe_within with (d' := 0%Z); eauto; lia|].
    intros L' e' yes ? (-> & Alike & Booked & Paid). rewrite prepaid_0, price_0 in Paid.
    eapply within_bind; [apply IH; eauto; destruct yes; lra|].
    intros L'' ? [later ripe] [later' ripe'] (Before & Cases). constructor. split; [eauto|].
    eapply booked_alike in Booked; [|apply Before|apply next_name]. cbn [fst snd] in Cases.
    destruct Cases as [(? & -> & ?)|(-> & ? & [top ?] & ?)]; [left|right]; destruct yes; repeat split;
      auto; try (now apply waits_later); exists top; now try apply off_later.
Qed.
End Pools.
