(** The code's domain meets the lemmas' hypotheses, in every dimension. *)
From Coq Require Import List Lra Reals.
From DPStream Require Import Statements Geometry.Sums Geometry.Metric.
Import ListNotations.
Local Open Scope R_scope.

Section Norm.
  Context {A : Type}.
  Definition norm (f : A -> R) (axes : list A) : R := sqrt (total (fun j => f j ^ 2) axes).

  Lemma norm_step f j axes : norm f (j :: axes) = sqrt (Rsqr (f j) + Rsqr (norm f axes)).
  Proof.
    unfold norm. rewrite Rsqr_sqrt by auto using total_nonneg, pow2_ge_0. now rewrite Rsqr_pow2.
  Qed.

  (** Minkowski's inequality: Cauchy's in the plane, one axis at a time. *)
  Lemma norm_triangle f g h axes : (forall j, h j = f j + g j) -> norm h axes <= norm f axes + norm g axes.
  Proof.
    intros sum. induction axes as [|j axes IH]; [unfold norm; simpl; rewrite sqrt_0; lra|].
    assert (0 <= norm h axes) by apply sqrt_pos.
    pose proof (sqrt_cauchy (f j) (norm f axes) (g j) (norm g axes)).
    rewrite !norm_step, sum. apply Rsqr_incr_0_var; [|apply Rplus_le_le_0_compat; apply sqrt_pos].
    rewrite (Rsqr_plus (sqrt _)), !Rsqr_sqrt by auto using Rplus_le_le_0_compat, Rle_0_sqr.
    unfold Rsqr in *. nra.
  Qed.
End Norm.

Lemma euclidean_is_a_metric d : is_metric (euclidean d).
Proof.
  intros x y z. repeat split.
  - rewrite <- sqrt_0. unfold euclidean. f_equal. induction (seq 0 d); simpl in *; nra.
  - unfold euclidean. f_equal. induction (seq 0 d); simpl in *; nra.
  - apply (norm_triangle (fun j => x j - z j) (fun j => z j - y j) (fun j => x j - y j)). intros. ring.
Qed.

Theorem transport_hypotheses_can_be_met : TransportHypothesesCanBeMet.
Proof.
  intros d dist. pose proof (euclidean_is_a_metric d) as metric. split; [|split].
  - intros x y z. apply metric.
  - intros [x ?] [y ?]. unfold dist. cbn [proj1_sig].
    pose proof (dist_triangle _ metric x y (fun _ => 0)) as through_origin.
    rewrite (dist_symmetric _ metric (fun _ => 0)) in through_origin. lra.
  - intros k p points coreset.
    assert (inside : euclidean d (fun _ => 0) (fun _ => 0) <= 1 / 2) by (rewrite (dist_self _ metric); lra).
    destruct (optimum_exists dist (exist _ (fun _ => 0) inside) k p points) as [opt least].
    exists opt, (INR (length coreset) + INR (length points)). split; [easy | split].
    + apply Rplus_le_le_0_compat; apply pos_INR.
    + exists [], points, coreset. repeat split; simpl; [easy.. | lra].
Qed.
