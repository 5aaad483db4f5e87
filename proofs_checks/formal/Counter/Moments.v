(** The moment generating function of a discrete Laplace draw of scale b is at most 1/(1 - u^2) at
    u/b, as the continuous law's is. That is the convexity of sinh. *)
From DPStream Require Export Base.Privacy.

Lemma cosh_le x y : 0 <= x <= y -> cosh x <= cosh y.
Proof.
  intros [Hx%exp_at_least_1 Hy%exp_le]. unfold cosh. rewrite !exp_Ropp.
  enough (0 <= (exp y + / exp y) - (exp x + / exp x)) by lra.
  replace (_ - _) with ((exp y - exp x) * (exp x * exp y - 1) / (exp x * exp y)) by (field; lra).
  apply Rle_mult_inv_pos; [apply Rmult_le_pos|]; nra.
Qed.

Lemma sinh_convex u x : 0 < u < 1 -> 0 < x -> 0 < sinh (u * x) <= u * sinh x.
Proof.
  intros Hu Hx. assert (0 < u * x < x) by nra. split; [rewrite <- sinh_0; now apply sinh_lt|].
  destruct (MVT_cor2 sinh cosh 0 (u * x)) as (y & Ey & Hy); [easy|auto using derivable_pt_lim_sinh|].
  destruct (MVT_cor2 sinh cosh (u * x) x) as (z & Ez & Hz); [easy|auto using derivable_pt_lim_sinh|].
  rewrite sinh_0 in Ey. pose proof (cosh_le y z ltac:(lra)).
  replace (sinh x) with (cosh y * (u * x) + cosh z * (x - u * x)) by lra.
  assert (0 <= (cosh z - cosh y) * (u * (x - u * x))) by (apply Rmult_le_pos; nra). lra.
Qed.

(** g has a mean of at most v, under one draw and also under none. g need not be bounded. *)
Definition mean_at_most (b : R) (g : Z -> R) (v : R) : Prop :=
  g 0%Z <= v /\ exists l, Un_cv (window (fun z => laplace b z * g z)) l /\ l <= v.

Lemma at_most_ext b f g v w :
  mean_at_most b f v -> (forall z, f z = g z) -> v = w -> mean_at_most b g w.
Proof. intros H E%functional_extensionality ?; now subst. Qed.

Lemma at_most_const b c : mean_at_most b (fun _ => c) c.
Proof.
  split; [lra|]. exists (expect b (fun _ => c)); split; [|rewrite expect_const; lra].
  apply sumZ_limit, weighted_summable, bounded_const.
Qed.

Lemma at_most_plus b f g v w :
  mean_at_most b f v -> mean_at_most b g w -> mean_at_most b (fun z => f z + g z) (v + w).
Proof.
  intros (F0 & l & F & Hl) (G0 & k & G & Hk). split; [lra|]. exists (l + k); split; [|lra].
  eapply limit_ext, (CV_plus _ _ _ _ F G). intros n; cbn. rewrite <- window_plus.
  f_equal. extensionality z; ring.
Qed.

Lemma at_most_scal b c g v : 0 <= c -> mean_at_most b g v -> mean_at_most b (fun z => c * g z) (c * v).
Proof.
  intros Hc (G0 & l & G & Hl). split; [nra|]. exists (c * l); split; [|nra].
  eapply limit_ext, (CV_mult _ _ _ _ (limit_const c) G). intros n; cbn. rewrite <- window_scal.
  f_equal. extensionality z; ring.
Qed.

Lemma expect_at_most b f g v : bounded f -> (forall z, f z <= g z) -> mean_at_most b g v -> expect b f <= v.
Proof.
  intros Hf H (_ & l & G & Hl). eapply Rle_trans, Hl.
  refine (Rle_cv_lim _ (sumZ_limit _ (weighted_summable b f Hf)) G).
  intros n; apply window_le; intros z. apply Rmult_le_compat_l; auto using laplace_nonneg.
Qed.

Lemma moment_limit b s : 0 < b -> - / b < s < / b ->
  Un_cv (window (fun z => laplace b z * exp (s * IZR z)))
        (sinh (/ b / 2) ^ 2 / (sinh (/ b / 2) ^ 2 - sinh (s / 2) ^ 2)).
Proof.
  intros Hb Hs. set (q := decay b). set (c := (1 - q) / (1 + q)).
  assert (Ratio : forall x, x < / b -> 0 <= q * exp x < 1).
  { intros x Hx. unfold q. rewrite decay_exp, <- exp_plus, <- exp_0 by easy.
    split; [apply exp_nonneg|apply exp_increasing; lra]. }
  pose proof (Ratio s ltac:(lra)) as Right. pose proof (Ratio (- s) ltac:(lra)) as Left.
  replace (_ / (_ - _)) with (c / (1 - q * exp s) + c * (q * exp (- s)) / (1 - q * exp (- s))).
  - apply two_sided_limit; auto; intros n; rewrite ?laplace_right, ?laplace_left; fold q c;
      rewrite Rpow_mult_distr, exp_power, ?minus_IZR, <- INR_IZR_INZ.
    + rewrite (Rmult_comm s); ring.
    + replace (s * _) with (- s + INR n * - s) by ring. rewrite exp_plus; cbn; ring.
  - assert (Square : forall x, exp x = exp (x / 2) * exp (x / 2)).
    { intros; rewrite <- exp_plus; f_equal; lra. }
    unfold c, q, sinh. rewrite decay_exp, !exp_Ropp, (Square s), (Square (/ b)) by easy.
    assert (exp (s / 2) < exp (/ b / 2)) by (apply exp_increasing; lra).
    assert (1 < exp (s / 2) * exp (/ b / 2)) by (rewrite <- exp_plus, <- exp_0; apply exp_increasing; lra).
    pose proof (exp_pos (s / 2)). set (A := exp (/ b / 2)) in *. set (S := exp (s / 2)) in *.
    assert (0 < (A * A - S * S) * (S * A * (S * A) - 1)) by (apply Rmult_lt_0_compat; nra).
    field. repeat split; try lra; nra.
Qed.

Theorem moment_bound b u s : 0 < b -> 0 < u < 1 -> s = u / b \/ s = - (u / b) ->
  mean_at_most b (fun z => exp (s * IZR z)) (/ (1 - u * u)).
Proof.
  intros Hb Hu Hs. pose proof (Rinv_0_lt_compat b Hb). split.
  - rewrite Rmult_0_r, exp_0, <- Rinv_1 at 1. apply Rinv_le_contravar; nra.
  - eexists; split; [apply moment_limit; [easy|destruct Hs; nra]|].
    replace (sinh (s / 2) ^ 2) with (sinh (u * (/ b / 2)) ^ 2).
    2:{ destruct Hs; [do 2 f_equal; lra|]. replace (s / 2) with (- (u * (/ b / 2))) by lra.
        unfold sinh. rewrite Ropp_involutive; field. }
    pose proof (sinh_convex u (/ b / 2) Hu ltac:(lra)) as Convex.
    set (x := sinh (/ b / 2)) in *. set (y := sinh (u * _)) in *.
    assert (0 < x) by nra. assert (0 < 1 - u * u) by nra.
    replace (/ (1 - u * u)) with (x ^ 2 / (x ^ 2 * (1 - u * u))) by (field; lra).
    apply Rmult_le_compat_l, Rinv_le_contravar; [nra|apply Rmult_lt_0_compat; nra|nra].
Qed.
