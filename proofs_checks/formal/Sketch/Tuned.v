(** The shipped counter and tree meet the hypotheses of Lemmas 27 and 32. *)
From DPStream Require Import Practical.Trees Laws.Plain Statements Sketch.Interleaving.
From DPStream Require Counter.Privacy Sketch.Privacy.

Lemma plain_uses_no_threshold {A} (p : program A) : plain p -> uses_no_threshold p.
Proof. induction 1 as [|[]]; easy. Qed.

Lemma counter_is_a_private_part n eps width discount :
  private_part Counter.step (Counter.start n eps width discount) (real_scale eps).
Proof.
  split; [left; apply real_scale_pos|]. split; [apply Counter.Privacy.counter_is_private|].
  intros c extra row. unfold Counter.step. destruct (_ <? _)%Z; [easy|].
  apply no_threshold_bind; [apply plain_uses_no_threshold, plain_noisy | easy].
Qed.

Lemma tree_is_a_private_routine {Box} r cuts (root : Box) middle : (0 < split_bias (tree_rule r))%Z ->
  private_routine (Tuned.tree_centers r cuts root middle)
    (worst_path_loss (real_scale (split_scale (tree_rule r))) (split_bias (tree_rule r))).
Proof.
  intros biased. split; [generalize (to_pay_range true r biased 0); lra|]. split.
  { intros. apply no_threshold_bind; [apply plain_uses_no_threshold, plain_grow | easy]. }
  intros t before x later. apply indistinguishable_sym, ledger_is_sound. intros upward.
  eapply within_bind; [eapply (grow_within upward r (cuts t) biased _ 0) with (top := count (before ++ later))|].
  - apply off_here. repeat split; [apply Z.le_refl|]. exists x. apply Add_app.
  - rewrite Rplus_0_l. now apply to_pay_range.
  - intros ? ? leaves leaves' (_ & ? & ? & same_boxes). constructor. split; [|easy]. f_equal.
    clear - same_boxes. induction same_boxes as [|? ? ? []|]; cbn; congruence.
Qed.

Theorem paper_tuned_is_private : PaperTunedIsPrivate.
Proof.
  red; intros. apply Sketch.Privacy.semi_coreset_is_private; [|apply counter_is_a_private_part].
  apply Sketch.Privacy.sketch_is_private; [easy | apply counter_is_a_private_part |].
  now apply tree_is_a_private_routine.
Qed.
