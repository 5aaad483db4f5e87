(** The hypotheses can be met. A check in rationals shows that given rules cost at most a given ε:
    the defaults here, and other results of [Rules.of] in the tests. *)
From Coq Require Import QArith Qreals.
From DPStream Require Import Laws.LossCheck Practical.Epochs Practical.LemmaA.

Definition fraction (b : scale) : Q := Zpos (numerator b) # denominator b.

(** [bits] is the precision of the tree's loss. *)
Definition costs_at_most (bits : nat) (r : rules) (eps : Q) : bool :=
  let cost d b := (inject_Z d / fraction b)%Q in
  let close := (eps - cost UNIT (trigger_noise r))%Q in
  Qle_bool (cost ENTRY (cell_noise r)) close &&
  loss_check bits (fraction (split_scale (tree_rule r))) (split_bias (tree_rule r))
    (close - cost 1%Z (pool_noise r) - cost ENTRY (leaf_noise r)).

Lemma cost_is_price d b : Q2R (inject_Z d / fraction b) = price b d.
Proof. rewrite Q2R_div by easy. unfold price. f_equal. unfold Q2R; cbn. lra. Qed.

Theorem costs_at_most_sound bits r eps :
  costs_at_most bits r eps = true -> (practical_epsilon r <= Q2R eps)%R.
Proof.
  intros [Cell%Qle_bool_iff%Qle_Rle Held%loss_check_sound]%andb_prop.
  rewrite !Q2R_minus, !cost_is_price in *. rewrite epsilon_parts. unfold held_cost, leaves_cost.
  change (Q2R (fraction ?b)) with (real_scale b) in Held. apply Rmax_case; lra.
Qed.

Theorem defaults_are_private : PracticalDefaultsArePrivate.
Proof.
  intros Row Box max_depth pool_level level ends_round adversary steps.
  eapply indistinguishable_weaken; [|now apply practical_is_private].
  rewrite <- RMicromega.Q2R_1. apply (costs_at_most_sound 16). vm_compute. reflexivity.
Qed.

Theorem hypotheses_can_be_met : PracticalHypothesesCanBeMet.
Proof.
  split; [|split; [now exists 0%Z|]].
  - exists (Routing.Plan 1 [Routing.Center [0%Z] 0 0 [] [] 1] [] 1 (fun s => s) [([0], [1])]%Z).
    now repeat constructor.
  - intros x. generalize (base_Int_part x) (base_Int_part (- x)) (Rabs_pos x); intros.
    split; [rewrite Rminus_diag_eq, Rabs_R0 by easy; lra|].
    assert (Floor : forall y, (0 <= y -> 0 <= IZR (Int_part y))%R).
    { intros y ?. apply IZR_le, (Zlt_le_succ (-1)), lt_IZR. generalize (base_Int_part y); lra. }
    destruct Rle_dec; [generalize (Floor x)|rewrite opp_IZR; generalize (Floor (- x)%R)];
      unfold Rabs; repeat destruct Rcase_abs; lra.
Qed.
