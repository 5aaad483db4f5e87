(** The error that the code claims at one size meets the hypothesis of the tail bound. *)
From Coq Require Import QArith Qreals.
From DPStream Require Import Laws.LossCheck.
Local Open Scope R_scope.

Lemma log_check x y : Qle_bool (decay_above (2 ^ 32) 14 x) y = true -> 0 <= Q2R x -> - Q2R x <= ln (Q2R y).
Proof.
  intros H%Qle_bool_iff%Qle_Rle Hx%(decay_above_ok (2 ^ 32) 14).
  destruct (Rle_trans _ _ _ Hx H) as [Less|<-]; [|rewrite ln_exp; lra].
  rewrite <- (ln_exp (- _)). left; apply ln_increasing; auto using exp_pos.
Qed.

Theorem count_accuracy_can_be_met : CountAccuracyCanBeMet.
Proof.
  pose proof (log_check (113 # 10) (1 # 80000) ltac:(vm_compute; reflexivity) ltac:(lra)) as Union.
  pose proof (log_check (564 # 1000) (2332 # 4096) ltac:(vm_compute; reflexivity) ltac:(lra)) as Moment.
  replace (Q2R (1 # 80000)) with (1 / 10 * / (2 * 4000)) in Union by lra.
  rewrite ln_mult, ln_Rinv in Union by lra.
  replace (Q2R (2332 # 4096)) with (1 - 42 / 64 * (42 / 64)) in Moment by lra.
  unfold CountAccuracyCanBeMet, count_accuracy. change (Counter.tree_levels 4000) with 12%Z. lra.
Qed.
