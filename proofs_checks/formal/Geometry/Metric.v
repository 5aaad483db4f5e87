(** Distances to a set of centers, their costs, and Lemma 12. *)
From Coq Require Import List Lra Reals.
From DPStream Require Import Statements Geometry.Sums Geometry.Power.
Import ListNotations.
Local Open Scope R_scope.

Section Costs.
  Context {U : Type} (dist : U -> U -> R).

  Lemma dist_to_le x c centers : In c centers -> dist_to dist x centers <= dist x c.
  Proof.
    induction centers as [|first [|second others] IH]; intros [] ; subst; try easy.
    - apply Rle_refl.
    - apply Rmin_l.
    - eapply Rle_trans; [apply Rmin_r | now apply IH].
  Qed.

  Lemma nearest_center x centers :
    centers <> [] -> exists c, In c centers /\ dist_to dist x centers = dist x c.
  Proof.
    induction centers as [|first [|second others] IH]; intros; [easy | exists first; simpl; auto|].
    destruct IH as (c & ? & nearest); [easy|].
    change (dist_to dist x _) with (Rmin (dist x first) (dist_to dist x (second :: others))).
    rewrite nearest. apply Rmin_case; [exists first | exists c]; simpl; auto.
  Qed.

  Lemma dist_to_incl x centers more :
    centers <> [] -> incl centers more -> dist_to dist x more <= dist_to dist x centers.
  Proof.
    intros some within. destruct (nearest_center x centers some) as (c & ? & ->).
    now apply dist_to_le, within.
  Qed.

  Lemma cost_nonneg p points centers : 0 <= cost dist p points centers.
  Proof. apply total_nonneg. intros. apply power_nonneg. Qed.

  Lemma optimum_nonneg k p points opt : is_optimum dist k p points opt -> 0 <= opt.
  Proof. intros least. apply least. intros. apply cost_nonneg. Qed.

  Lemma optimum_le_cost k p points opt centers :
    is_optimum dist k p points opt -> length centers = k -> opt <= cost dist p points centers.
  Proof. intros least. apply least, Rle_refl. Qed.

  Lemma optimum_exists (origin : U) k p points : exists opt, is_optimum dist k p points opt.
  Proof.
    set (below b := forall centers, length centers = k -> b <= cost dist p points centers).
    destruct (completeness below) as (opt & above & least).
    - exists (cost dist p points (repeat origin k)). intros b low. apply low, repeat_length.
    - exists 0. intros centers _. apply cost_nonneg.
    - exists opt. split; [|apply above]. intros ? centers size.
      apply Rle_trans with opt; [easy|]. apply least. intros b low. now apply low.
  Qed.
End Costs.

Section Metric.
  Context {U : Type} (dist : U -> U -> R) (metric : is_metric dist).

  Lemma dist_self x : dist x x = 0.
  Proof. apply (metric x x x). Qed.

  Lemma dist_symmetric x y : dist x y = dist y x.
  Proof. apply (metric x y x). Qed.

  Lemma dist_triangle x y z : dist x y <= dist x z + dist z y.
  Proof. apply metric. Qed.

  Lemma dist_nonneg x y : 0 <= dist x y.
  Proof. pose proof (dist_triangle x x y) as H. rewrite dist_self, (dist_symmetric y) in H. lra. Qed.

  Lemma dist_to_nonneg x centers : 0 <= dist_to dist x centers.
  Proof.
    destruct centers as [|first others]; [apply Rle_refl|].
    destruct (nearest_center dist x (first :: others)) as (c & _ & ->); [easy | apply dist_nonneg].
  Qed.

  Lemma dist_to_triangle x y centers : dist_to dist x centers <= dist_to dist y centers + dist y x.
  Proof.
    destruct centers as [|first others]; [pose proof (dist_nonneg y x); simpl; lra|].
    destruct (nearest_center dist y (first :: others)) as (c & listed & ->); [easy|].
    pose proof (dist_to_le dist x c _ listed). pose proof (dist_triangle x c y).
    rewrite (dist_symmetric y x). lra.
  Qed.

  Lemma relaxed_triangle_to_centers p xi x y centers : 1 <= p -> 0 < xi ->
    power (dist_to dist x centers) p
      <= (1 + xi) * power (dist_to dist y centers) p + triangle_constant p xi * power (dist y x) p.
  Proof.
    intros. eapply Rle_trans; [apply power_le; [lra | apply (dist_to_triangle x y)]|].
    apply power_of_sum; auto using dist_nonneg, dist_to_nonneg.
  Qed.
End Metric.

Theorem approximate_triangle_inequality : ApproximateTriangleInequality.
Proof.
  intros U dist p xi a b c metric ? ?.
  eapply Rle_trans; [apply power_le; [lra | apply (dist_triangle dist metric a b c)]|].
  apply power_of_sum; auto using dist_nonneg.
Qed.
