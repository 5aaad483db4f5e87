(** Real powers, and the inequality behind Lemma 12.

    x^p lies above its tangents, so it is convex: (x + y)^p <= x^p/s^(p-1) + y^p/(1-s)^(p-1).
    ϑ is the second factor, at the s that makes the first 1 + ξ. *)
From Coq Require Import Lra Reals.
From DPStream Require Import Statements.
Local Open Scope R_scope.

Lemma Rpower_positive x p : 0 < Rpower x p.
Proof. apply exp_pos. Qed.

Lemma power_zero p : power 0 p = 0.
Proof. unfold power. destruct Rle_dec; lra. Qed.

Lemma power_positive x p : 0 < x -> power x p = Rpower x p.
Proof. unfold power. destruct Rle_dec; lra. Qed.

Lemma power_nonneg x p : 0 <= power x p.
Proof. unfold power. pose proof (Rpower_positive x p). destruct Rle_dec; lra. Qed.

Lemma power_of_one p : power 1 p = 1.
Proof. rewrite power_positive by lra. unfold Rpower. rewrite ln_1, Rmult_0_r. apply exp_0. Qed.

Lemma power_one x : 0 <= x -> power x 1 = x.
Proof. intros [? | <-]; [rewrite power_positive, Rpower_1 | rewrite power_zero]; lra. Qed.

Lemma power_le x y p : 0 <= p -> x <= y -> power x p <= power y p.
Proof.
  intros. unfold power at 1. destruct Rle_dec; [apply power_nonneg|].
  rewrite power_positive by lra. apply Rle_Rpower_l; lra.
Qed.

Lemma power_mult x y p : 0 <= x -> 0 <= y -> power (x * y) p = power x p * power y p.
Proof.
  intros [? | <-] [? | <-]; rewrite ?Rmult_0_l, ?Rmult_0_r, ?power_zero; try lra.
  rewrite !power_positive by nra. symmetry. now apply Rpower_mult_distr.
Qed.

Lemma power_peel x p : 0 < x -> power x p = x * Rpower x (p - 1).
Proof.
  intros. rewrite power_positive by lra. replace p with (1 + (p - 1)) at 1 by lra.
  now rewrite Rpower_plus, Rpower_1.
Qed.

Lemma bernoulli x p : 0 <= x -> 1 <= p -> 1 + p * (x - 1) <= power x p.
Proof.
  intros [positive | <-] ?; [|rewrite power_zero; lra].
  rewrite power_peel by lra. unfold Rpower.
  assert (x - 1 <= x * ln x).
  { pose proof (exp_ineq1_le (- ln x)) as tangent. rewrite exp_Ropp, exp_ln in tangent by lra.
    assert (x * / x = 1) by (field; lra). nra. }
  pose proof (exp_ineq1_le ((p - 1) * ln x)). nra.
Qed.

(** The tangent at s·m, divided by s^(p-1). *)
Lemma power_above_tangent x s m p : 0 <= x -> 0 < s -> 0 < m -> 1 <= p ->
  power m p * (s + p * (x / m - s)) <= Rpower s (1 - p) * power x p.
Proof.
  intros. set (ratio := x / (s * m)).
  assert (0 <= ratio) by (apply Rmult_le_pos; [lra | left; apply Rinv_0_lt_compat; nra]).
  replace x with (ratio * (s * m)) by (unfold ratio; field; lra).
  rewrite !power_mult, (power_peel s) by nra.
  replace (1 - p) with (- (p - 1)) by lra. rewrite Rpower_Ropp.
  pose proof (Rpower_positive s (p - 1)). pose proof (power_nonneg m p).
  apply Rle_trans with (power m p * s * (1 + p * (ratio - 1))); [right; field; lra|].
  apply Rle_trans with (power m p * s * power ratio p); [|right; field; lra].
  apply Rmult_le_compat_l; [nra | now apply bernoulli].
Qed.

Lemma power_convex x y s p : 0 <= x -> 0 <= y -> 0 < s < 1 -> 1 <= p ->
  power (x + y) p <= Rpower s (1 - p) * power x p + Rpower (1 - s) (1 - p) * power y p.
Proof.
  intros. destruct (Rle_dec (x + y) 0).
  - replace x with 0 by lra. replace y with 0 by lra. rewrite Rplus_0_l, power_zero. lra.
  - eapply Rle_trans; [|apply Rplus_le_compat; apply power_above_tangent with (m := x + y); lra].
    right. field. lra.
Qed.

Lemma triangle_constant_one xi : triangle_constant 1 xi = 1.
Proof. unfold triangle_constant. destruct Req_EM_T; lra. Qed.

Lemma triangle_share p xi : 1 < p -> 0 < xi -> exists s,
  0 < s < 1 /\ Rpower s (1 - p) = 1 + xi /\ Rpower (1 - s) (1 - p) = triangle_constant p xi.
Proof.
  intros. exists (Rpower (1 + xi) (-1 / (p - 1))). repeat split.
  - apply Rpower_positive.
  - apply Rlt_le_trans with (Rpower (1 + xi) 0); [|rewrite Rpower_O; lra].
    assert (0 < / (p - 1)) by (apply Rinv_0_lt_compat; lra). apply Rpower_lt; lra.
  - rewrite Rpower_mult. replace (-1 / (p - 1) * (1 - p)) with 1 by (field; lra).
    apply Rpower_1. lra.
  - unfold triangle_constant. destruct Req_EM_T; lra.
Qed.

Lemma power_of_sum x y p xi : 0 <= x -> 0 <= y -> 1 <= p -> 0 < xi ->
  power (x + y) p <= (1 + xi) * power x p + triangle_constant p xi * power y p.
Proof.
  intros ? ? [above_one | <-] slack.
  - destruct (triangle_share p xi above_one slack) as (s & ? & <- & <-). apply power_convex; lra.
  - rewrite triangle_constant_one, !power_one; nra.
Qed.

Lemma triangle_constant_at_least_one p xi : 1 <= p -> 0 < xi -> 1 <= triangle_constant p xi.
Proof.
  intros from_one slack. pose proof (power_of_sum 0 1 p xi (Rle_refl 0) Rle_0_1 from_one slack) as H.
  rewrite Rplus_0_l, power_zero, power_of_one in H. lra.
Qed.

(** Equality holds at x = s and y = 1 - s. *)
Theorem triangle_constant_is_least : TriangleConstantIsLeast.
Proof.
  intros p xi theta [above_one | <-] slack works.
  - destruct (triangle_share p xi above_one slack) as (s & ? & first & <-).
    assert (cancel : forall z, 0 < z -> Rpower z (1 - p) * power z p = z).
    { intros. rewrite power_positive, <- Rpower_plus by lra.
      replace (1 - p + p) with 1 by lra. now apply Rpower_1. }
    specialize (works s (1 - s) ltac:(lra) ltac:(lra)).
    replace (s + (1 - s)) with 1 in works by lra.
    rewrite power_of_one, <- first, cancel in works by lra.
    apply Rmult_le_reg_r with (power (1 - s) p); [|rewrite cancel; lra].
    rewrite power_positive by lra. apply Rpower_positive.
  - specialize (works 0 1 (Rle_refl 0) Rle_0_1).
    rewrite !power_one in works by lra. rewrite triangle_constant_one. lra.
Qed.
