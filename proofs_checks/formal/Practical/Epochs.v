(** The practical profile is private. The world with the row differs from the other in the pressure,
    and in one place: a cell, the epoch's held rows, or a pool. Each call keeps that so, and the
    budget always covers what the row has yet to pay. *)
From DPStream Require Export Practical.Pools.
From DPStream Require Import Model.Routing.

Ltac relation := intros [time open since pressure pressure' extra d owed entries held pools entries' held'
                         pools' Pressure Rise Seen Booked Where Enough].

Section Epochs.
Context {Row Box : Type} (r : rules).
Hypothesis Hbias : (0 < split_bias (tree_rule r))%Z.
Notation state := (state Row Box).
Notation trigger := (trigger_noise r).

Definition held_cost : R := leaves_cost r + price (pool_noise r) 1.

Lemma epsilon_parts :
  practical_epsilon r = price trigger UNIT + Rmax (price (cell_noise r) ENTRY) held_cost.
Proof. unfold practical_epsilon, held_cost, leaves_cost, price, ENTRY. do 2 f_equal; ring. Qed.

Section Phase.
(** Before the challenge, [challenged] is false, and all of the budget is in [rest]. *)
Variables (upward : bool) (challenged : Prop) (rest : R).

(** Where the row is, and what it has yet to pay there. *)
Inductive whereabouts (L : ledger) entries held (pools : list (@pool Row Box)) :
    R -> list (nat * list Z) -> list Row -> list pool -> Prop :=
| nowhere : calm r L 0 pools -> whereabouts L entries held pools 0 entries held pools
| in_a_cell cell entry entries' :
    challenged -> calm r L 0 pools -> Add (cell, entry) entries entries' -> (l1 entry <= ENTRY)%Z ->
    whereabouts L entries held pools (price (cell_noise r) ENTRY) entries' held pools
| just_held x held' : challenged -> calm r L 0 pools -> Add x held held' ->
    whereabouts L entries held pools held_cost entries held' pools
| in_a_pool pools' : challenged -> one_waits r L 1 0 pools pools' ->
    whereabouts L entries held pools (held_cost - prepaid upward (pool_noise r) 1) entries held pools'.

(** The row adds [extra] to the pressure, and [d] of it has been in a test. *)
Inductive related (L : ledger) (e : R) : state -> state -> Prop :=
| relate now open first pressure pressure' extra d owed entries held pools entries' held' pools' :
    pressure' = (pressure + extra)%Z -> (0 <= d <= extra)%Z -> (extra = 0%Z \/ challenged) ->
    booked L trigger_name trigger open d ->
    whereabouts L entries held pools owed entries' held' pools' ->
    rest + price trigger extra + owed <= e + prepaid upward trigger d ->
    related L e (State now open first pressure entries held pools)
                (State now open first pressure' entries' held' pools').

Definition released L e (o o' : state * option (@close Box)) : Prop :=
  snd o' = snd o /\ related L e (fst o) (fst o').

Lemma whereabouts_alike L L' entries held pools owed entries' held' pools' :
  alike_where (fun n => n <> trigger_name) L L' ->
  whereabouts L entries held pools owed entries' held' pools' ->
  whereabouts L' entries held pools owed entries' held' pools'.
Proof.
  assert (trigger_name < pool_name 0)%Z by easy.
  intros ? []; econstructor; eauto using calm_alike, waits_alike.
Qed.

Lemma prepaid_within b d extra : (0 <= d <= extra)%Z -> prepaid upward b d <= price b extra.
Proof. intros [Low%(prepaid_range upward b) High%(price_le b)]; lra. Qed.

Lemma related_covers_rest L e s s' : related L e s s' -> rest <= e.
Proof.
  relation. apply (prepaid_within trigger) in Rise.
  generalize (leaves_cost_nonneg upward r Hbias) (prepaid_range upward (pool_noise r) 1 ltac:(easy)).
  generalize (price_nonneg (cell_noise r) ENTRY ltac:(easy)).
  destruct Where; unfold held_cost in *; lra.
Qed.

Variable l : layout Row Box.
Hypothesis Bounded : bounds_each_row l.

Lemma closed L e now pools pools' owed (release : option (@close Box)) :
  whereabouts L [] [] pools owed [] [] pools' -> rest + owed <= e ->
  released L e (State now false 0 0 [] [] pools, release) (State now false 0 0 [] [] pools', release).
Proof.
  intros Where Enough. split; [easy|]. apply relate with 0%Z 0%Z owed; try easy; auto.
  rewrite price_0, prepaid_0; lra.
Qed.

(** A close, from the pools' tests on. *)
Notation finish now cells pools :=
  (do (kept, ripe) <- tested r 0 pools;
   do leaves <- release_leaves r l ripe;
   Done (State now false 0 0 [] [] kept, Some (Close now cells leaves))) (only parsing).

Lemma finish_calm L e now cells pools : calm r L 0 pools -> rest <= e ->
  within upward released L e (finish now cells pools) (finish now cells pools).
Proof.
  intros Calm Enough. eapply within_bind; [apply tested_calm, Calm|].
  intros ? ? [] ? (_ & -> & -> & ?). apply within_plain; [apply plain_leaves|]; intros.
  constructor. eapply closed; [now constructor|lra].
Qed.

Lemma finish_waiting L e now cells d pools pools' :
  challenged -> one_waits r L d 0 pools pools' -> (0 <= d <= 1)%Z ->
  rest + held_cost <= e + prepaid upward (pool_noise r) d ->
  within upward released L e (finish now cells pools) (finish now cells pools').
Proof.
  unfold held_cost. intros ? Waits Hd Enough.
  eapply within_bind; [apply (tested_waiting upward r (rest + leaves_cost r) d); auto; lra|].
  intros ? ? [] [] (_ & Cases). cbn [fst snd] in Cases. destruct Cases as [(? & -> & ?)|(-> & ? & ? & ?)].
  - apply within_plain; [apply plain_leaves|]; intros.
    constructor. eapply closed; [now apply in_a_pool|unfold held_cost; lra].
  - eapply within_bind; [eapply leaves_within; eauto|].
    intros ? ? ? ? (-> & ? & ->). constructor. eapply closed; [now constructor|lra].
Qed.

Lemma close_within L e now first pressure pressure' owed entries held pools entries' held' pools' :
  whereabouts L entries held pools owed entries' held' pools' -> rest + owed <= e ->
  within upward released L e (flush r l (State now true first pressure entries held pools))
                             (flush r l (State now true first pressure' entries' held' pools')).
Proof.
  intros Where Enough. unfold flush; cbn [in_epoch steps Practical.entries Practical.held Practical.pools].
  destruct Where; try (apply within_plain; [apply plain_totals|]; intros).
  - apply finish_calm; [now apply joined_calm|lra].
  - eapply within_bind; [apply totals_within; eauto using cells_one_off, seq_NoDup|].
    intros ? ? ? ? (-> & ? & ->). apply finish_calm; [now apply joined_calm|easy].
  - apply finish_waiting with 0%Z; eauto using joined_held; [easy|]. rewrite prepaid_0; lra.
  - apply finish_waiting with 1%Z; eauto using joined_waiting; [easy|lra].
Qed.

Lemma flush_within L e s s' : related L e s s' -> within upward released L e (flush r l s) (flush r l s').
Proof.
  relation. destruct open.
  - apply (close_within _ _ _ _ _ _ _ _ _ _ _ _ _ Where). apply (prepaid_within trigger) in Rise; lra.
  - constructor. split; [easy|]. econstructor; eauto.
Qed.

Lemma trigger_within L e s s' : related L e s s' -> in_epoch s = true ->
  within upward released L e (flush_if_triggered r l s) (flush_if_triggered r l s').
Proof.
  relation. cbn [in_epoch]; intros ->.
  unfold flush_if_triggered; cbn [steps first_step Practical.pressure]. destruct ends_round.
  - eapply within_bind; [eapply test_within; eauto|]. intros L' ? yes ? (-> & Alike & ? & ->).
    apply (whereabouts_alike _ _ _ _ _ _ _ _ _ Alike) in Where. destruct yes.
    + eapply close_within; [exact Where|lra].
    + constructor. split; [easy|]. apply relate with extra extra owed; auto; lia || lra.
  - constructor. split; [easy|]. econstructor; eauto.
Qed.

Lemma plus_opens (s : state) row : in_epoch (plus l s row) = true.
Proof. destruct row as [x|]; cbn; [destruct is_held|]; easy. Qed.

Lemma step_within L e s s' row : related L e s s' ->
  within upward released L e (step r l s row) (step r l s' row).
Proof.
  relation. eapply within_bind; [apply open_within, Booked|].
  intros L' ? _ _ (-> & ? & Alike). apply (whereabouts_alike _ _ _ _ _ _ _ _ _ Alike) in Where.
  apply trigger_within, plus_opens.
  destruct row as [x|]; cbn; [destruct is_held|]; apply relate with extra d owed; auto; try lia;
    destruct Where; econstructor; eauto using Add_cons.
Qed.
End Phase.

Lemma related_later upward eps L e s s' :
  0 <= eps -> related upward False eps L e s s' -> related upward True 0 L e s s'.
Proof.
  intros ?. relation. apply relate with extra d owed; auto; [|lra].
  destruct Where; try easy. now constructor.
Qed.

(** The challenge is where the budget is drawn on. *)
Lemma challenge_within upward l L e s s' x :
  bounds_each_row l -> related upward False (practical_epsilon r) L e s s' ->
  within upward (released upward True 0) L e (step r l s None) (step r l s' (Some x)).
Proof.
  intros Bounded. relation. destruct Seen as [-> |[]]. replace d with 0%Z in * by lia.
  eapply within_bind; [apply open_within, Booked|]. intros L' ? _ _ (-> & ? & Alike).
  apply (whereabouts_alike _ _ _ _ _ _ _ _ _ _ _ Alike) in Where. destruct Where as [Calm| | |]; try easy.
  apply trigger_within; auto. rewrite epsilon_parts, price_0 in Enough.
  assert (Term : (0 <= term l x <= UNIT)%Z /\ (l1 (cell_entry l x) <= ENTRY)%Z) by (split; apply Bounded).
  generalize (Rmax_l (price (cell_noise r) ENTRY) held_cost) (Rmax_r (price (cell_noise r) ENTRY) held_cost).
  generalize (price_le trigger _ _ (proj2 (proj1 Term))); intros.
  cbn; destruct is_held.
  - apply relate with (term l x) 0%Z held_cost; auto; try lia; [|lra]. econstructor; eauto using Add_head.
  - apply relate with (term l x) 0%Z (price (cell_noise r) ENTRY); auto; try lia; [|lra].
    econstructor; eauto using Add_head. apply Term.
Qed.

Lemma call_within upward challenged rest L e s s' command row : related upward challenged rest L e s s' ->
  within upward (released upward challenged rest) L e (practical r s command row) (practical r s' command row).
Proof. destruct command as [[] []]; [apply step_within|apply flush_within]; easy. Qed.

Lemma feed_step upward challenged rest L e (p p' : program (state * option (@close Box))) later later' :
  within upward (released upward challenged rest) L e p p' ->
  (forall L e s s', related upward challenged rest L e s s' -> within upward (agree 0) L e (later s) (later' s')) ->
  within upward (agree 0) L e (do (s, o) <- p; do os <- later s; Done (o :: os))
                              (do (s, o) <- p'; do os <- later' s; Done (o :: os)).
Proof.
  intros H Later. eapply within_bind; [exact H|]. intros ? ? [] [] [Same ?]. cbn in Same; subst.
  eapply within_bind; [now apply Later|]. intros ? ? ? ? [-> ?]. now constructor.
Qed.

Lemma after_within upward stream : forall L e s s', related upward True 0 L e s s' ->
  within upward (agree 0) L e (feed (practical r) s stream) (feed (practical r) s' stream).
Proof.
  induction stream as [|[]]; intros * Related.
  - constructor. split; eauto using related_covers_rest.
  - eapply feed_step; eauto using call_within.
Qed.

Lemma epsilon_nonneg : 0 <= practical_epsilon r.
Proof.
  rewrite epsilon_parts. apply Rplus_le_le_0_compat; [|eapply Rle_trans, Rmax_l]; now apply price_nonneg.
Qed.

Theorem practical_is_private : Private (@practical Row Box r) start (practical_epsilon r).
Proof.
  apply private_if_oblivious; [apply epsilon_nonneg|]. intros before command x after.
  apply ledger_is_sound; intros upward.
  assert (Start : related upward False (practical_epsilon r) no_thresholds (practical_epsilon r) start start).
  { apply relate with 0%Z 0%Z 0; try easy; auto; [now constructor|]. rewrite price_0, prepaid_0; lra. }
  revert Start. generalize (@start Row Box) at 2 4. generalize (@start Row Box), no_thresholds.
  generalize (practical_epsilon r) at 2 3. induction before as [|[]]; intros * Related.
  - apply feed_step with True 0; [|apply after_within].
    destruct command as [[] []]; [now apply challenge_within|].
    apply flush_within; eauto using related_later, epsilon_nonneg.
  - eapply feed_step; eauto using call_within.
Qed.
End Epochs.
