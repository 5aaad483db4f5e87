(** A cheap transport gives a semi-coreset (Lemma 14), which is enough to cluster (Lemma 5).

    Lemma 12 compares the two ends of a move. A point that is added or dropped costs at most 1. *)
From Coq Require Import List Lra Permutation Reals.
From DPStream Require Import Statements Geometry.Sums Geometry.Power Geometry.Metric.
Import ListNotations.
Local Open Scope R_scope.

Section Transport.
  Context {U : Type} (dist : U -> U -> R) (p : R).
  Hypotheses (metric : is_metric dist) (diameter : forall x y, dist x y <= 1) (from_one : 1 <= p).

  Lemma cost_at_most_size points centers : cost dist p points centers <= INR (length points).
  Proof.
    rewrite <- Rmult_1_r, <- total_constant. apply total_le. intros x _.
    rewrite <- (power_of_one p). apply power_le; [lra|].
    destruct centers as [|c others]; [simpl; lra|].
    apply Rle_trans with (dist x c); [apply dist_to_le; now left | apply diameter].
  Qed.

  Lemma transport_reverses points coreset bound :
    transports_within dist p points coreset bound -> transports_within dist p coreset points bound.
  Proof.
    intros (moves & dropped & added & ? & ? & cheap).
    exists (map (fun move => (snd move, fst move)) moves), added, dropped.
    rewrite !map_map, total_map. repeat split; [easy..|]. eapply Rle_trans; [|exact cheap].
    rewrite !Rplus_assoc. apply Rplus_le_compat; [|lra].
    apply total_le. intros. simpl. rewrite (dist_symmetric dist metric). apply Rle_refl.
  Qed.

  Lemma cost_after_transport points coreset bound centers :
    transports_within dist p points coreset bound ->
    cost dist p coreset centers <= 2 * cost dist p points centers + triangle_constant p 1 * bound.
  Proof.
    intros (moves & dropped & added & source & target & cheap).
    pose proof (cost_at_most_size added centers). pose proof (cost_nonneg dist p dropped centers).
    pose proof (triangle_constant_at_least_one p 1 from_one Rlt_0_1).
    pose proof (pos_INR (length added)). pose proof (pos_INR (length dropped)).
    unfold cost in *.
    rewrite (total_permutation _ _ _ source), (total_permutation _ _ _ target).
    rewrite !total_app, !total_map.
    pose proof (total_le _ _ moves (fun move _ =>
      relaxed_triangle_to_centers dist metric p 1 (snd move) (fst move) centers from_one Rlt_0_1))
      as moved.
    rewrite total_plus, !total_scale in moved. nra.
  Qed.
End Transport.

Theorem transport_gives_semi_coreset : TransportGivesSemiCoreset.
Proof.
  intros U dist k p points coreset opt alpha beta metric diameter _ from_one ? ? least there theta.
  intros centers size.
  pose proof (transport_reverses dist p metric _ _ _ there) as back.
  apply (cost_after_transport dist p metric diameter from_one _ _ _ centers) in there, back.
  assert (1 <= theta) by (apply triangle_constant_at_least_one; lra). fold theta in there, back.
  pose proof (optimum_le_cost dist _ _ _ _ _ least size).
  pose proof (cost_nonneg dist p points centers).
  assert (0 <= theta * alpha /\ 0 <= theta * beta) as [? ?] by (split; nra).
  split; [|nra].
  assert (/ (2 + theta * alpha) <= / 2) by (apply Rinv_le_contravar; lra). unfold Rdiv. nra.
Qed.

Theorem approximation_from_semi_coreset : ApproximationFromSemiCoreset.
Proof.
  intros U dist k p points coreset centers opt coreset_opt kappa eta_1 eta_2 alpha beta.
  intros _ ? ? least coreset_least semi size good.
  assert (scaled : forall x y, x / kappa <= y <-> x <= kappa * y).
  { intros x y. replace x with (kappa * (x / kappa)) at 2 by (field; lra). split; nra. }
  assert (coreset_opt - eta_2 <= kappa * opt).
  { apply scaled, least. intros other other_size. apply scaled.
    pose proof (optimum_le_cost dist _ _ _ _ _ coreset_least other_size).
    destruct (semi other other_size). lra. }
  destruct (semi centers size) as [lower _].
  assert (bound : cost dist p points centers / kappa
    <= alpha * (kappa * opt + eta_2) + beta + eta_1 * opt + eta_2) by nra.
  apply scaled in bound. lra.
Qed.
