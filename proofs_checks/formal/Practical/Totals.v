(** One more row changes at most one group, and so one noisy total, by one entry. *)
From DPStream Require Export Game.Soundness Model.Practical.
From DPStream Require Import Model.Routing.

Definition ENTRY : Z := COUNT_UNIT + UNIT.

Lemma one_off_refl {A} differ (l : list A) : one_off differ l l.
Proof. induction l; [apply off_nowhere|now apply off_later]. Qed.

Lemma one_off_length {A} differ (l l' : list A) : one_off differ l l' -> length l' = length l.
Proof. induction 1; cbn; auto. Qed.

Lemma one_off_front {A} differ (l l' k : list A) : one_off differ l l' -> one_off differ (l ++ k) (l' ++ k).
Proof. induction 1; cbn; [apply one_off_refl|now apply off_here|now apply off_later]. Qed.

Lemma one_off_back {A} differ (l l' k : list A) : one_off differ l l' -> one_off differ (k ++ l) (k ++ l').
Proof. intros; induction k; [easy|now apply off_later]. Qed.

Lemma one_off_map {A B} (f : A -> B) (differ : A -> A -> Prop) (differ' : B -> B -> Prop) l l' :
  one_off differ l l' -> (forall a a', differ a a' -> differ' (f a) (f a')) ->
  one_off differ' (map f l) (map f l').
Proof. intros H Then; induction H; cbn; [apply off_nowhere|apply off_here|apply off_later]; auto. Qed.

Lemma Add_map {A B} (f : A -> B) x l l' : Add x l l' -> Add (f x) (map f l) (map f l').
Proof. induction 1; now constructor. Qed.

Lemma Add_filter {A} (f : A -> bool) x l l' : Add x l l' ->
  if f x then Add x (filter f l) (filter f l') else filter f l' = filter f l.
Proof.
  induction 1 as [|y]; cbn; destruct (f x); try destruct (f y); congruence || now constructor.
Qed.

Lemma Add_front {A} (x : A) l l' k : Add x l l' -> Add x (l ++ k) (l' ++ k).
Proof. induction 1; now constructor. Qed.

Lemma Add_back {A} (x : A) l l' k : Add x l l' -> Add x (k ++ l) (k ++ l').
Proof. intros; induction k; [easy|now constructor]. Qed.

Lemma l1_nonneg v : (0 <= l1 v)%Z.
Proof. unfold l1; induction v; cbn; lia. Qed.

Definition is_short (entry : list Z) : Prop := (l1 entry <= ENTRY)%Z.
Notation one_more_entry := (one_more is_short).

Lemma cells_one_off (fits : list Z -> Prop) cell entry entries entries' :
  Add (cell, entry) entries entries' -> fits entry -> forall cells, NoDup cells ->
  one_off (one_more fits) (map (in_cell entries) cells) (map (in_cell entries') cells).
Proof.
  intros Added Small.
  assert (Cell : forall c, if (cell =? c)%nat then Add entry (in_cell entries c) (in_cell entries' c)
                           else in_cell entries' c = in_cell entries c).
  { intros c. generalize (Add_filter (fun e => (fst e =? c)%nat) _ _ _ Added). unfold in_cell; cbn.
    destruct (cell =? c)%nat; [apply (Add_map snd)|congruence]. }
  induction 1 as [|c cells Fresh]; cbn; [constructor|].
  generalize (Cell c). destruct (Nat.eqb_spec cell c) as [->|]; [intros|intros ->; now apply off_later].
  rewrite (map_ext_in (in_cell entries') (in_cell entries)); [apply off_here; now exists entry|].
  intros other ?. generalize (Cell other). destruct (Nat.eqb_spec c other); congruence.
Qed.

(** A part that uses no threshold leaves the ledger alone, and at least [rest] of the budget. *)
Definition leaves_at_least {A} (L : ledger) (rest : R) (related : A -> A -> Prop) L' e a a' : Prop :=
  L' = L /\ rest <= e /\ related a a'.

Lemma plain_totals b width groups : plain (noisy_totals b width groups).
Proof. apply plain_each; intros; apply plain_noisy. Qed.

Section Totals.
Variables (upward : bool) (b : scale) (L : ledger) (rest : R).

Lemma total_within width : forall entry group group' e,
  Add entry group group' -> rest + price b (l1 entry) <= e ->
  within upward (leaves_at_least L rest eq) L e
    (noisy b (vector_sum width group)) (noisy b (vector_sum width group')).
Proof.
  induction width as [|width IH]; intros * Added Enough.
  - constructor. repeat split. generalize (price_nonneg b _ (l1_nonneg entry)); lra.
  - apply within_laplace; intros a. eapply within_bind.
    + apply (IH (tl entry)); [now apply Add_map|].
      replace (Z.abs _) with (Z.abs (hd 0%Z entry)) by (clear - Added; induction Added; cbn; lia).
      replace (l1 entry) with (Z.abs (hd 0%Z entry) + l1 (tl entry))%Z in Enough by now destruct entry.
      rewrite price_plus in Enough; lra.
    + intros ? ? ? ? (-> & ? & ->). now constructor.
Qed.

Lemma totals_within width groups groups' e :
  one_off one_more_entry groups groups' -> rest + price b ENTRY <= e ->
  within upward (leaves_at_least L rest eq) L e (noisy_totals b width groups) (noisy_totals b width groups').
Proof.
  intros Off Enough. induction Off as [|? ? ? (entry & Added & Small)|? ? ? _ IH]; cbn [noisy_totals each].
  - constructor. repeat split. generalize (price_nonneg b ENTRY ltac:(easy)); lra.
  - eapply within_bind; [apply (total_within _ _ _ _ _ Added); generalize (price_le b _ _ Small); lra|].
    intros ? ? ? ? (-> & ? & ->). apply within_plain; [apply plain_totals|]. now constructor.
  - apply within_plain; [apply plain_noisy|]; intros. eapply within_bind; [apply IH|].
    intros ? ? ? ? (-> & ? & ->). now constructor.
Qed.
End Totals.
