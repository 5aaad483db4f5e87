(** One step of the counters, by name, and why the mark that it needs has been kept. *)
From Coq Require Import ZArith List Lia.
From DPStream Require Export Model.Gate Model.Counter Counter.Nodes.
Import ListNotations.
Local Open Scope Z_scope.

Lemma entry_table f n j : entry (map f (seq 0 n)) j = if (j <? n)%nat then f j else 0.
Proof.
  unfold entry. destruct (Nat.ltb_spec j n).
  - rewrite (nth_indep _ 0 (f O)), map_nth, seq_nth; rewrite ?map_length, ?seq_length; easy.
  - apply nth_overflow. now rewrite map_length, seq_length.
Qed.

Lemma entry_entrywise f u v j : f 0 0 = 0 -> entry (entrywise f u v) j = f (entry u j) (entry v j).
Proof.
  intros H. unfold entrywise. rewrite entry_table. destruct (Nat.ltb_spec j (Nat.max (length u) (length v))); [easy|].
  unfold entry. now rewrite !nth_overflow by lia.
Qed.

Lemma length_entrywise f u v : length (entrywise f u v) = Nat.max (length u) (length v).
Proof. unfold entrywise. now rewrite map_length, seq_length. Qed.

Lemma length_bits n row : length (bits n row) = n.
Proof. unfold bits. now rewrite map_length, seq_length. Qed.

Lemma bit_nonneg n row j : 0 <= entry (bits n row) j.
Proof. unfold bits. rewrite entry_table. destruct (j <? n)%nat, row; try easy. now destruct Nat.eqb. Qed.

Definition marks_until (c : counters) (u : Z) := filter (fun m => mark_step m <=? u) (marks c).
Definition mark_at (c : counters) (u : Z) : mark := latest (marks_until c u).

Lemma mark_at_present c : mark_at c (steps c) = latest (marks c).
Proof. unfold mark_at, marks_until, steps. destruct (marks c); cbn; now rewrite ?Z.leb_refl. Qed.

Section Step.
Variables (c : counters) (extra : nat) (row : option nat).
Let now := steps c + 1.
Let base := mark_at c (node_start now).

Definition next_exact := entrywise Z.add (exact_counts (mark_at c (steps c))) (bits (width c + extra) row).
Definition node_sums := entrywise Z.sub next_exact (exact_counts base).
Definition next_mark (node : list Z) := Mark now next_exact (entrywise Z.add (noisy_counts base) node).
Definition after (node : list Z) : counters :=
  Counters (horizon c) (node_noise c) (discount c) (width c + extra)
    (next_mark node :: marks_until c (node_start now))
    (entrywise (fun old new => Z.max old (new - discount c)) (estimates c) (noisy_counts (next_mark node))).

Lemma step_in_time : steps c < horizon c ->
  step c extra row =
  do node <- noisy (node_noise c) node_sums; Done (after node, Some (estimates (after node))).
Proof.
  intros H. unfold step, after, next_mark, node_sums, next_exact. rewrite mark_at_present.
  destruct (Z.ltb_spec (horizon c) (steps c + 1)); [lia|reflexivity].
Qed.

Lemma step_too_late : horizon c <= steps c -> step c extra row = Done (c, None).
Proof. intros H. unfold step. destruct (Z.ltb_spec (horizon c) (steps c + 1)); [reflexivity|lia]. Qed.

Lemma steps_after node : steps (after node) = now.
Proof. reflexivity. Qed.

Lemma mark_at_now node : mark_at (after node) now = next_mark node.
Proof. now rewrite <- (steps_after node), mark_at_present. Qed.
End Step.

(** At step t, the mark of step u is still there if no node since has reached back past it. *)
Definition kept_at (t u : Z) : Prop := 0 <= u <= t /\ forall v, u < v <= t -> u <= node_start v.

Lemma kept_present t : 0 <= t -> kept_at t t.
Proof. split; lia. Qed.

Lemma kept_base t : 0 <= t -> kept_at t (node_start (t + 1)).
Proof.
  intros H. pose proof (node_start_range (t + 1)). split; [lia|]. intros; apply nodes_nest; lia.
Qed.

Lemma mark_at_after c extra row node u : kept_at (steps c + 1) u ->
  u = steps c + 1 \/ kept_at (steps c) u /\ mark_at (after c extra row node) u = mark_at c u.
Proof.
  intros [Hu Since]. destruct (Z.eq_dec u (steps c + 1)); [now left|right].
  split; [split; [|intros; apply Since]; lia|]. specialize (Since (steps c + 1) ltac:(lia)).
  unfold mark_at, marks_until at 1. cbn [after marks filter next_mark mark_step].
  destruct (Z.leb_spec (steps c + 1) u); [lia|]. f_equal. unfold marks_until.
  induction (marks c) as [|m rest IH]; [easy|]. cbn [filter].
  destruct (Z.leb_spec (mark_step m) (node_start (steps c + 1))); cbn [filter];
    destruct (Z.leb_spec (mark_step m) u); rewrite IH; easy || lia.
Qed.
