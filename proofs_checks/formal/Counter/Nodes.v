(** The nodes of the binary tree. The node that closes at t covers the steps after [node_start t].
    All follows from two rules: an odd step's node is that step alone, and doubling a step doubles
    its node. *)
From Coq Require Import ZArith Lia.
From DPStream Require Import Model.Counter.
Local Open Scope Z_scope.

Lemma land_digits a b x y :
  Z.land (2 * a + Z.b2z x) (2 * b + Z.b2z y) = 2 * Z.land a b + Z.b2z (x && y).
Proof.
  apply Z.bits_inj'; intros n Hn. rewrite Z.land_spec.
  assert (n = 0 \/ exists k, 0 <= k /\ n = Z.succ k) as [->|(k & Hk & ->)].
  - destruct (Z.eq_dec n 0); [auto|right; exists (n - 1); lia].
  - now rewrite !Z.testbit_0_r.
  - now rewrite !Z.testbit_succ_r, Z.land_spec.
Qed.

Lemma node_start_odd k : node_start (2 * k + 1) = 2 * k.
Proof.
  generalize (land_digits k k true false). rewrite Z.land_diag; cbn [Z.b2z andb].
  unfold node_start. now rewrite Z.add_simpl_r, !Z.add_0_r.
Qed.

Lemma node_start_even k : node_start (2 * k) = 2 * node_start k.
Proof.
  generalize (land_digits k (k - 1) false true); cbn [Z.b2z andb]. rewrite !Z.add_0_r.
  unfold node_start. intros <-. f_equal; lia.
Qed.

Lemma binary_induction (P : Z -> Prop) :
  (forall k, 0 <= k -> P (2 * k + 1)) -> (forall k, 0 < k -> P k -> P (2 * k)) ->
  forall t, 0 < t -> P t.
Proof.
  intros Odd Even [|p|p] H; try easy. clear H.
  induction p; [now apply (Odd (Zpos p))|now apply (Even (Zpos p))|now apply (Odd 0)].
Qed.

Lemma node_start_range t : 0 < t -> 0 <= node_start t < t.
Proof.
  revert t; refine (binary_induction _ _ _); intros; rewrite ?node_start_odd, ?node_start_even; lia.
Qed.

Definition node_size (t : Z) : Z := t - node_start t.

(** A node that closes inside another lies wholly in it, and is at most half as long. *)
Lemma nodes_nest t : 0 < t -> forall v, node_start t < v < t ->
  node_start t <= node_start v /\ 2 * node_size v <= node_size t.
Proof.
  unfold node_size. revert t; refine (binary_induction _ _ _); intros k Hk.
  - rewrite node_start_odd; lia.
  - intros IH v. pose proof (node_start_range k Hk).
    destruct (Z.Even_or_Odd v) as [[i ->]|[i ->]]; rewrite ?node_start_odd, !node_start_even;
      [specialize (IH i)|]; lia.
Qed.

(** The count at t adds at most this many nodes. *)
Fixpoint adds_at_most (nodes : nat) (t : Z) : Prop :=
  t = 0 \/ match nodes with O => False | S k => adds_at_most k (node_start t) end.

Lemma adds_doubled k : forall t, adds_at_most k t -> adds_at_most k (2 * t).
Proof.
  induction k; cbn [adds_at_most]; intros t [->|H]; auto. right. rewrite node_start_even; auto.
Qed.

Lemma adds_more k : forall t, adds_at_most k t -> adds_at_most (S k) t.
Proof. induction k; intros t [H|H]; try (now left). right. now apply IHk. Qed.

Lemma adds_digits k : forall t, 0 <= t < 2 ^ Z.of_nat k -> adds_at_most k t.
Proof.
  induction k; intros t; [left; cbn in *; lia|]. rewrite Nat2Z.inj_succ, Z.pow_succ_r by lia.
  destruct (Z.Even_or_Odd t) as [[i ->]|[i ->]]; intros H.
  - apply adds_more, adds_doubled, IHk; lia.
  - right. rewrite node_start_odd. apply adds_doubled, IHk; lia.
Qed.

Lemma tree_levels_positive n : 0 < tree_levels n.
Proof. generalize (Z.log2_nonneg n); unfold tree_levels; lia. Qed.

Lemma below_levels n : n < 2 ^ Z.of_nat (Z.to_nat (tree_levels n)).
Proof.
  pose proof (tree_levels_positive n). rewrite Z2Nat.id by lia.
  destruct (Z_lt_le_dec 0 n); [now apply Z.log2_spec|].
  generalize (Z.pow_pos_nonneg 2 (tree_levels n)); lia.
Qed.
