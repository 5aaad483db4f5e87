(** The tail bound of Theorem 23, against a feeder who sees the releases.

    Give the count at each later step a risk: e^(s*error) + e^(-s*error) for its nodes that are drawn,
    times the moment bound for each that is not. A draw does not raise the mean risk, and a count
    that errs by more than E has a risk of at least e^(s*(E+1)). So the total risk bounds the chance
    of any such count. This is Chernoff's bound and the union bound, a step at a time. *)
From DPStream Require Export Counter.Errors Counter.Privacy Counter.Moments.
Local Open Scope R_scope.

(** Only the draw of counter j matters. If that counter is yet to be added, there is none. *)
Lemma mean_one_entry b g v values : mean_at_most b g v -> forall j f, bounded f ->
  (forall node, f node <= g (entry node j - entry values j)%Z) -> mean (add_noise b values) f <= v.
Proof.
  intros Hg. induction values as [|x rest IH]; intros j f Hf H.
  - eapply Rle_trans, Hg. specialize (H []). now rewrite Z.sub_diag in H.
  - cbn [add_noise]. rewrite mean_draw. destruct j as [|j].
    + apply (expect_at_most _ _ g); auto with bounded. intros z.
      rewrite mean_then, <- (mean_const (add_noise b rest) (g z)). apply mean_le; auto with bounded.
      intros node. specialize (H ((x + z)%Z :: node)). cbn in H. now rewrite Z.add_simpl_l in H.
    + apply (expect_at_most _ _ (fun _ => v)); auto using at_most_const with bounded. intros z.
      rewrite mean_then. apply (IH j); auto with bounded. intros node. apply (H (_ :: node)).
Qed.

Section Risk.
Variables (b u : R).
Hypotheses (Hb : 0 < b) (Hu : 0 < u < 1).
Let s := u / b.
Let moment := / (1 - u * u).

Lemma moment_at_least_1 : 1 <= moment.
Proof. rewrite <- Rinv_1. apply Rinv_le_contravar; nra. Qed.

Definition weight (error : Z) : R := exp (s * IZR error) + exp (- s * IZR error).

Lemma weight_0 : weight 0 = 2.
Proof. unfold weight. rewrite !Rmult_0_r, exp_0; lra. Qed.

Lemma weight_large bound error : (bound < Z.abs error)%Z -> exp (s * IZR (bound + 1)) <= weight error.
Proof.
  intros H. assert (0 < s) by now apply Rdiv_lt_0_compat.
  unfold weight. pose proof (exp_pos (s * IZR error)). pose proof (exp_pos (- s * IZR error)).
  assert (bound + 1 <= error \/ bound + 1 <= - error)%Z as [L%IZR_le|L%IZR_le] by lia; rewrite ?opp_IZR in L;
    [generalize (exp_le (s * IZR (bound + 1)) (s * IZR error))
    |generalize (exp_le (s * IZR (bound + 1)) (- s * IZR error))]; nra.
Qed.

Lemma weight_draw error : mean_at_most b (fun z => weight (error + z)) (moment * weight error).
Proof.
  eapply at_most_ext.
  - apply at_most_plus; [apply (at_most_scal _ (exp (s * IZR error))), (moment_bound b u s)
      |apply (at_most_scal _ (exp (- s * IZR error))), (moment_bound b u (- s))]; auto using exp_nonneg.
  - intros z; unfold weight. now rewrite plus_IZR, !Rmult_plus_distr_l, !exp_plus.
  - unfold weight, moment; ring.
Qed.

(** At step t, the risk of the count at [target], which adds at most [nodes] nodes. *)
Fixpoint risk (errors : Z -> Z) (t : Z) (nodes : nat) (target : Z) : R :=
  if (target <=? t)%Z then weight (errors target)
  else match nodes with O => 0 | S k => moment * risk errors t k (node_start target) end.

Lemma risk_drawn errors t k target : (target <= t)%Z -> risk errors t k target = weight (errors target).
Proof. intros H%Z.leb_le. destruct k; cbn; now rewrite H. Qed.

Lemma risk_ahead errors t k target : (t < target)%Z ->
  risk errors t (S k) target = moment * risk errors t k (node_start target).
Proof. intros H%Z.leb_gt. cbn; now rewrite H. Qed.

Lemma risk_nonneg errors t k : forall target, 0 <= risk errors t k target.
Proof.
  pose proof moment_at_least_1.
  induction k; intros; cbn [risk]; destruct (_ <=? _)%Z; try (apply Rplus_le_le_0_compat; apply exp_nonneg);
    [|apply Rmult_le_pos, IHk]; lra.
Qed.

Lemma risk_at_start k : forall target, risk (fun _ => 0%Z) 0 k target <= 2 * moment ^ k.
Proof.
  pose proof moment_at_least_1 as H.
  induction k; intros; cbn [risk pow]; destruct (_ <=? _)%Z; rewrite ?weight_0; try lra.
  - generalize (pow_R1_Rle _ k H); nra.
  - specialize (IHk (node_start target)); nra.
Qed.

Lemma risk_draw errors t k : (0 <= t)%Z -> forall target, adds_at_most k target ->
  mean_at_most b (fun z => risk (with_draw errors t z) (t + 1) k target) (risk errors t k target).
Proof.
  intros Ht. assert (Drawn : forall k target, (target <= t)%Z ->
    mean_at_most b (fun z => risk (with_draw errors t z) (t + 1) k target) (risk errors t k target)).
  { intros. eapply at_most_ext; [apply at_most_const| |reflexivity]. intros z.
    rewrite !risk_drawn by lia. unfold with_draw. destruct (Z.eqb_spec target (t + 1)); [lia|easy]. }
  induction k as [|k IH]; intros target [->|Adds]; auto; [easy|].
  destruct (Z.lt_total target (t + 1)) as [|[->|]]; [apply Drawn; lia| |]; rewrite (risk_ahead errors) by lia.
  - rewrite (risk_drawn errors) by now apply kept_base.
    eapply at_most_ext; [apply weight_draw| |reflexivity]. intros z.
    rewrite risk_drawn by lia. unfold with_draw. now rewrite Z.eqb_refl.
  - eapply at_most_ext; [apply (at_most_scal _ moment), IH, Adds| |reflexivity].
    + generalize moment_at_least_1; lra.
    + intros z. now rewrite risk_ahead.
Qed.

Variable levels : nat.

(** The total risk of the n counts after step [from]. *)
Fixpoint risks errors (t from : Z) (n : nat) : R :=
  match n with O => 0 | S n => risk errors t levels (from + 1) + risks errors t (from + 1) n end.

Lemma risks_nonneg errors t n : forall from, 0 <= risks errors t from n.
Proof. induction n; intros; cbn; [lra|]. auto using Rplus_le_le_0_compat, risk_nonneg. Qed.

Lemma risks_at_start n : forall from, risks (fun _ => 0%Z) 0 from n <= INR n * (2 * moment ^ levels).
Proof.
  induction n; intros; [cbn; lra|]. rewrite S_INR; cbn [risks].
  generalize (IHn (from + 1)%Z) (risk_at_start levels (from + 1)); lra.
Qed.

Lemma risks_draw errors t n : (0 <= t)%Z -> forall from,
  (0 <= from /\ from + Z.of_nat n < 2 ^ Z.of_nat levels)%Z ->
  mean_at_most b (fun z => risks (with_draw errors t z) (t + 1) from n) (risks errors t from n).
Proof.
  intros Ht; induction n; intros; [apply at_most_const|].
  apply at_most_plus; [apply risk_draw, adds_digits|apply IHn]; lia.
Qed.

Lemma failure_within_risk f j bound n : forall errors c seen,
  errs_by j bound errors c -> real_scale (node_noise c) = b ->
  (steps c + Z.of_nat n <= horizon c < 2 ^ Z.of_nat levels)%Z ->
  chance (counted_from f n c seen) (fun releases => ~ tracks j bound f c seen releases)
  <= exp (- (s * IZR (bound + 1))) * risks errors (steps c) (steps c) n.
Proof.
  pose proof (exp_pos (- (s * IZR (bound + 1)))) as Scale.
  induction n as [|n IH]; intros errors c seen Errs Noise Room.
  { right. cbn [risks]. rewrite Rmult_0_r. apply indicator_false. now intros []. }
  pose proof (has_started _ _ _ _ Errs). rewrite counted_step, chance_then, Noise by lia.
  eapply (mean_one_entry _ _ _ _ (at_most_scal _ _ _ _ (Rlt_le _ _ Scale)
    (risks_draw errors (steps c) (S n) H (steps c) ltac:(lia))) j); auto with bounded.
  intros node. pose proof (tracks_step j bound f errors c seen node Errs) as Step; cbn zeta in *.
  set (errors' := with_draw _ _ _) in *. cbn [risks]. rewrite Rmult_plus_distr_l.
  destruct (Z_lt_le_dec bound (Z.abs (errors' (steps c + 1)%Z))) as [Large%weight_large|[Errs' Tracks]%Step].
  - eapply Rle_trans; [apply chance_range|]. rewrite risk_drawn by lia.
    pose proof (risks_nonneg errors' (steps c + 1) n (steps c + 1)).
    assert (exp (- (s * IZR (bound + 1))) * exp (s * IZR (bound + 1)) = 1); [|nra].
    now rewrite <- exp_plus, Rplus_opp_l, exp_0.
  - rewrite <- (Rplus_0_l (chance _ _)), chance_then. apply Rplus_le_compat.
    + apply Rmult_le_pos, risk_nonneg; lra.
    + eapply Rle_trans, (IH _ _ _ Errs' Noise); [|rewrite steps_after; cbn [after horizon]; lia].
      apply (chance_le _ (fun later => ~ tracks j bound f c seen (_ :: later))). intros later Bad Good.
      apply Bad, Tracks, Good.
Qed.
End Risk.

Theorem count_is_accurate : CountIsAccurate.
Proof.
  intros f j n eps width discount failure u error Discount Error Failure Hu Hn Bound steps Room.
  unfold count_accuracy in Bound. rewrite <- (start_noise n eps width discount) in Bound.
  set (m := IZR (tree_levels n)) in *. rewrite <- (start_tracks j _ f n eps).
  set (c := start n eps width discount) in *. pose proof (real_scale_pos (node_noise c)) as Hb.
  pose proof (failure_within_risk _ u Hb Hu (Z.to_nat (tree_levels n)) f j error steps _ c []
    (start_errs j error n eps width discount Discount Error) eq_refl (conj Room (below_levels n))) as Risk.
  rewrite chance_not in Risk. set (b := real_scale (node_noise c)) in *.
  enough (Enough : exp (- (u / b * IZR (error + 1))) *
    risks b u (Z.to_nat (tree_levels n)) (fun _ => 0%Z) 0 0 steps <= failure).
  { apply (Rle_trans _ _ _ Risk) in Enough. unfold counted, counted_from in *. lra. }
  apply IZR_lt in Hn. apply IZR_le in Room. rewrite <- INR_IZR_INZ in Room.
  apply Rle_trans with (exp (- (u / b * IZR (error + 1))) * (exp (ln (2 * IZR n)) * exp (m * - ln (1 - u * u)))).
  - apply Rmult_le_compat_l; [apply exp_nonneg|]. eapply Rle_trans; [now apply risks_at_start|].
    rewrite <- (exp_ln (1 - u * u)) at 1 by nra.
    rewrite <- exp_Ropp, exp_power, (INR_IZR_INZ (Z.to_nat _)), Z2Nat.id, (exp_ln (2 * _))
      by (lra || (generalize (tree_levels_positive n); lia)).
    fold m. generalize (exp_pos (m * - ln (1 - u * u))); nra.
  - rewrite <- !exp_plus, <- (exp_ln failure), plus_IZR by easy. apply exp_le.
    apply (Rmult_lt_compat_l (u / b)) in Bound; [|now apply Rdiv_lt_0_compat].
    replace (u / b * (b * _)) with (ln (2 * IZR n) - ln failure - m * ln (1 - u * u)) in Bound by (field; lra).
    lra.
Qed.
