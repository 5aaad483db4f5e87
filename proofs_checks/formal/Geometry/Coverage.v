(** Theorem 24: peeling covers every dense ball, and returns few centers.

    While a dense ball B(u, r) is whole, each call that succeeds publishes a ball of radius at most
    2r and removes τ/2 points. The points would run out, so some call removes one of B(u, r), and
    its center is within 3r of u. The chances of failure add up along the same induction. *)
From Coq Require Import Lia List Lra Reals.
From DPStream Require Import Statements Model.Peeling Geometry.Sums Geometry.Metric.
Import ListNotations.
Local Open Scope R_scope.

Lemma indicator_cases (P : Prop) : P /\ indicator P = 1 \/ ~ P /\ indicator P = 0.
Proof. unfold indicator. destruct (decide P); auto. Qed.

Lemma average_nonneg {A} (law : list (R * A)) f :
  Forall (fun entry => 0 <= fst entry) law -> (forall a, 0 <= f a) -> 0 <= average law f.
Proof. rewrite Forall_forall. intros. apply total_nonneg. intros. apply Rmult_le_pos; auto. Qed.

Lemma union_bound {A} (law : list (R * A)) (success : A -> Prop) f now later :
  Forall (fun entry => 0 <= fst entry) law -> 0 <= now -> 0 <= later ->
  1 - now <= average law (fun a => indicator (success a)) ->
  (forall a, 0 <= f a) -> (forall a, success a -> 1 - later <= f a) ->
  1 - (now + later) <= average law f.
Proof.
  intros chances ? ? likely nonneg good. pose proof (average_nonneg law f chances nonneg).
  assert ((1 - later) * average law (fun a => indicator (success a)) <= average law f).
  { unfold average. rewrite <- total_scale. apply total_le. intros [weight a] listed.
    rewrite Forall_forall in chances. specialize (chances _ listed). specialize (nonneg a).
    simpl in *. destruct (indicator_cases (success a)) as [[yes ->] | [_ ->]];
      [apply good in yes|]; nra. }
  destruct (Rle_dec later 1); nra.
Qed.

Lemma filter_splits {A} (f : A -> bool) items :
  (length (filter f items) + length (filter (fun a => negb (f a)) items) = length items)%nat.
Proof. induction items as [|a items IH]; simpl; [|destruct (f a); simpl]; lia. Qed.

Lemma removal_touches_or_spares {A} (removed : A -> bool) (P : A -> Prop) items :
  (exists a, In a items /\ removed a = true /\ P a) \/
  total (fun a => indicator (P a)) (filter (fun a => negb (removed a)) items)
    = total (fun a => indicator (P a)) items.
Proof.
  induction items as [|a items [(b & ? & ?) | IH]]; simpl; [now right | left; eauto|].
  destruct (removed a) eqn:gone; simpl; [|right; lra].
  destruct (indicator_cases (P a)) as [[? _] | [_ ->]]; [left; eauto | right; lra].
Qed.

Lemma rounds_bounds capacity threshold : (1 <= threshold)%nat ->
  (2 * capacity <= rounds capacity threshold * threshold < 2 * capacity + threshold)%nat.
Proof.
  intros. unfold rounds. set (top := (2 * capacity + threshold - 1)%nat).
  pose proof (Nat.div_mod top threshold). pose proof (Nat.mod_upper_bound top threshold). lia.
Qed.

Section Coverage.
  Context {U : Type} (dist : U -> U -> R) (least_radius error : R) (threshold : nat).
  Context (level_for : R -> nat).
  Hypotheses (metric : is_metric dist) (from_one : (1 <= threshold)%nat).
  Hypothesis (small_error : error <= INR threshold / 2).

  Let dense := is_dense dist least_radius threshold.
  Let outside (b : ball U) := filter (fun x => negb (holds b x)).

  (** What the remaining calls owe: each dense ball that the search has not passed, provided that
      there are calls enough to use up the points. *)
  Definition covers_the_rest (calls : nat) (left : list U) (first_level : nat) (found : list U) :=
    forall u r, dense left u r -> (first_level <= level_for r)%nat ->
    2 * INR (length left) <= INR calls * INR threshold ->
    exists c, In c found /\ dist u c <= 3 * r.

  Lemma no_call_owes_nothing left first_level : covers_the_rest 0 left first_level [].
  Proof.
    intros u r [_ many] _ few. exfalso. pose proof (le_INR _ _ from_one).
    destruct left as [|x left]; [simpl in *; lra|].
    cbn [length] in few. rewrite S_INR in few. pose proof (pos_INR (length left)). simpl in few. lra.
  Qed.

  Lemma bottom_owes_nothing calls left first_level :
    solves_one_cluster dist least_radius threshold error level_for left first_level None ->
    covers_the_rest calls left first_level [].
  Proof. intros [_ finds] u r ball low _. now destruct (finds u r ball low) as (b & ? & _). Qed.

  Lemma one_more_call calls left first_level b later :
    solves_one_cluster dist least_radius threshold error level_for left first_level (Some b) ->
    covers_the_rest calls (outside b left) (level b) later ->
    covers_the_rest (S calls) left first_level (center b :: later).
  Proof.
    intros [full finds] rest u r ball low few. specialize (full b eq_refl).
    destruct (finds u r ball low) as (? & [= <-] & still_low & small).
    destruct (removal_touches_or_spares (holds b) (fun x => dist u x <= r) left)
      as [(x & listed & held & near) | spared].
    - exists (center b). split; [now left|].
      pose proof (small x listed held). pose proof (dist_triangle dist metric u (center b) x). lra.
    - destruct (rest u r) as (c & ? & ?); [| easy | | exists c; simpl; auto].
      + unfold dense, is_dense, outside. now rewrite spared.
      + rewrite <- (filter_splits (holds b) left), plus_INR, S_INR in few. unfold outside. lra.
  Qed.

  Context (failure : R) (sample : list U).
  Context (one_cluster : list U -> nat -> list (R * option (ball U))).
  Hypothesis (failure_nonneg : 0 <= failure).
  Hypothesis (contract :
    one_cluster_contract dist least_radius threshold error level_for failure sample one_cluster).

  Let mean_over := peel (fun left first_level => average (one_cluster left first_level)).
  Let is_part left := incl left sample /\ (length left <= length sample)%nat.

  Lemma outside_is_part b left : is_part left -> is_part (outside b left).
  Proof.
    intros [within short]. split; [eapply incl_tran; [apply incl_filter | easy]|].
    pose proof (filter_splits (holds b) left). unfold outside. lia.
  Qed.

  Lemma peeling_mean_nonneg calls : forall left first_level f,
    is_part left -> (forall found, 0 <= f found) -> 0 <= mean_over calls left first_level f.
  Proof.
    induction calls as [|calls IH]; intros left first_level f part nonneg; [apply nonneg|].
    apply average_nonneg; [apply contract; apply part|].
    intros [b|]; [|easy]. apply IH; [now apply outside_is_part | easy].
  Qed.

  Lemma peeling_likely_covers calls : forall left first_level f,
    is_part left -> (forall found, 0 <= f found) ->
    (forall found, covers_the_rest calls left first_level found -> 1 <= f found) ->
    1 - INR calls * failure <= mean_over calls left first_level f.
  Proof.
    induction calls as [|calls IH]; intros left first_level f part nonneg good.
    { specialize (good [] (no_call_owes_nothing _ _)). simpl. lra. }
    destruct (contract left first_level) as (chances & _ & likely); [apply part..|].
    assert (0 <= INR calls * failure) by (apply Rmult_le_pos; [apply pos_INR | easy]).
    replace (INR (S calls) * failure) with (failure + INR calls * failure) by (rewrite S_INR; lra).
    eapply union_bound; [easy.. | exact likely | |]; intros [b|].
    - apply peeling_mean_nonneg; [now apply outside_is_part | easy].
    - easy.
    - intros solved. apply IH; [now apply outside_is_part | easy|].
      intros later rest. now apply good, one_more_call.
    - intros solved. specialize (good [] (bottom_owes_nothing _ _ _ solved)). lra.
  Qed.
End Coverage.

Theorem peeling_covers_dense_balls : PeelingCoversDenseBalls.
Proof.
  intros U dist least_radius capacity threshold error level_for failure sample one_cluster.
  intros metric ? from_one ? fits small_error contract.
  pose proof (rounds_bounds capacity threshold from_one) as bounds.
  unfold centers. set (calls := rounds capacity threshold) in *.
  assert (0 < INR calls) by (apply lt_0_INR; nia).
  replace failure with (INR calls * (failure / INR calls)) at 1 by (field; lra).
  apply (peeling_likely_covers dist least_radius error threshold level_for) with (sample := sample);
    trivial.
  - apply Rmult_le_pos; [easy | left; now apply Rinv_0_lt_compat].
  - split; [apply incl_refl | lia].
  - intros found.
    destruct (indicator_cases (covers_dense_balls dist least_radius threshold sample found)); lra.
  - intros found rest.
    destruct (indicator_cases (covers_dense_balls dist least_radius threshold sample found))
      as [[_ ->] | [[] _]]; [lra|].
    intros u r ball. apply (rest u r ball); [lia|].
    change 2 with (INR 2). rewrite <- !mult_INR. apply le_INR. lia.
Qed.

Lemma one_center_a_call {U} calls : forall (left : list U) first_level (P : list U -> Prop),
  (forall found, (length found <= calls)%nat -> P found) ->
  peel (T := Prop) (fun _ _ next => forall answer, next answer) calls left first_level P.
Proof.
  induction calls as [|calls IH]; intros left first_level P short; [now apply short|].
  intros [b|]; [apply IH; intros|]; apply short; simpl; lia.
Qed.

Theorem dense_balls_are_few : DenseBallsAreFew.
Proof.
  intros U capacity threshold sample from_one. apply one_center_a_call. intros found short.
  pose proof (rounds_bounds capacity threshold from_one). apply Rmax_Rle.
  assert (length found * threshold <= 4 * capacity \/ length found <= 1)%nat as [few | few]
    by (destruct (le_lt_dec (length found) 1); [now right | left; nia]);
    apply le_INR in few; [left | now right].
  assert (0 < INR threshold) by (apply lt_0_INR; lia). rewrite !mult_INR in few. simpl in few.
  apply Rmult_le_reg_r with (INR threshold); [easy|]. field_simplify; lra.
Qed.
