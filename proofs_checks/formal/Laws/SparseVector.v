(** The sparse vector. Fix an outcome, and the threshold's noise. Each no survives if the threshold
    moves by at least as much as that test's value, and the yes pays for the rest. *)
From DPStream Require Export Game.Streams.

Section Outcome.
Variables (b : scale) (level : nat -> Z) (outcome : nat).
Let Hb := real_scale_pos b.

Definition outcome_chance value kept test more : R :=
  chance (run_with kept (first_yes b value level test more)) (eq outcome).

Lemma outcome_chance_step value kept test more :
  let yes := at_least (real_scale b) (level test + kept 0 - value test)%Z in
  outcome_chance value kept test (S more) =
  yes * indicator (outcome = test) + (1 - yes) * outcome_chance value kept (S test) more.
Proof.
  cbn zeta. rewrite <- expect_branch. apply expect_ext; intros z. cbn.
  destruct (Z.leb_spec (level test + kept 0%Z) (value test + z)),
    (Z.leb_spec (level test + kept 0%Z - value test) z); reflexivity || lia.
Qed.

Lemma outcome_passed value kept more : forall test,
  (outcome < test)%nat -> outcome_chance value kept test more = 0.
Proof.
  induction more; intros; [apply indicator_false; lia|].
  rewrite outcome_chance_step, IHmore, indicator_false by lia. ring.
Qed.

Section Shifts.
(** The threshold moves by [shift], and the yes by at most [rest] more. *)
Variables (value value' : nat -> Z) (shift rest : Z).
Hypothesis Hrest : (0 <= rest)%Z.
Hypothesis Noes : forall i, (i < outcome)%nat -> (value' i <= value i + shift)%Z.
Hypothesis Yes : (value outcome + shift <= value' outcome + rest)%Z.

Lemma given_threshold kept kept' more : (kept' 0 = kept 0 + shift)%Z -> forall test,
  outcome_chance value kept test more
  <= exp (IZR rest / real_scale b) * outcome_chance value' kept' test more.
Proof.
  intros Moved. assert (0 <= IZR rest / real_scale b) by (apply Rle_mult_inv_pos; auto using IZR_le).
  induction more as [|more IH]; intros test; [apply ratio_free; [easy|apply chance_nonneg|now right]|].
  destruct (lt_eq_lt_dec outcome test) as [[Past|<-]|Before].
  - rewrite !outcome_passed by easy. lra.
  - rewrite !outcome_chance_step, !outcome_passed, indicator_true, !Rmult_0_r, !Rplus_0_r, !Rmult_1_r by lia.
    rewrite <- (Z.abs_eq rest) by easy. eapply Rle_trans, at_least_shift, Hb. apply at_least_falls; lia.
  - rewrite !outcome_chance_step, indicator_false, !Rmult_0_r, !Rplus_0_l by lia.
    rewrite <- (Rplus_0_l (_ / _)). apply ratio_mult, IH.
    + apply Rge_le, Rge_minus, Rle_ge, at_least_range.
    + apply chance_nonneg.
    + rewrite exp_0, Rmult_1_l. apply Rplus_le_compat_l, Ropp_le_contravar, at_least_falls.
      specialize (Noes test Before); lia.
Qed.

Lemma outcome_ratio cost tests : (Z.abs shift + rest <= cost)%Z ->
  chance (sparse_vector b value level tests) (eq outcome)
  <= exp (IZR cost / real_scale b) * chance (sparse_vector b value' level tests) (eq outcome).
Proof.
  intros Cost. apply (ratio_weaken (IZR rest / real_scale b + IZR (Z.abs shift) / real_scale b)).
  { rewrite <- Rdiv_plus_distr, <- plus_IZR. apply Rmult_le_compat_r, IZR_le; [auto with real|lia]. }
  { apply chance_nonneg. }
  set (given v z := outcome_chance v (keep (fun _ => 0%Z) (Threshold b 0) z) 0 tests).
  change (chance (sparse_vector b ?v _ _) _) with (expect (real_scale b) (given v)).
  eapply ratio_trans, expect_shift; unfold given, outcome_chance; auto using chance_nonneg with bounded.
  rewrite <- expect_scal by auto with bounded. apply expect_le; auto with bounded.
  intros z. now apply given_threshold.
Qed.
End Shifts.
End Outcome.

Theorem sparse_vector_is_private : SparseVectorIsPrivate.
Proof.
  intros b sensitivity value rise level tests H. rewrite <- mult_IZR. apply indistinguishable_pointwise; intros m. pose proof (H m).
  split; [apply (outcome_ratio _ _ _ _ _ sensitivity sensitivity)|apply (outcome_ratio _ _ _ _ _ 0 sensitivity)];
    try lia; intros i; specialize (H i); lia.
Qed.

(** If the rises never fall, the threshold need move only by the last, and the yes is then free. *)
Theorem running_total_is_private : RunningTotalIsPrivate.
Proof.
  intros b sensitivity value rise level tests H Grows. apply indistinguishable_pointwise; intros m. pose proof (H m).
  split; [apply (outcome_ratio _ _ _ _ _ (rise m) 0)|apply (outcome_ratio _ _ _ _ _ 0 sensitivity)];
    try lia; intros i; specialize (H i); specialize (Grows i m); lia.
Qed.
