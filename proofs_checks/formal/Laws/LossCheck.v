(** A rational upper bound on [worst_path_loss], to check a concrete rule by computation.
    e^-x is bracketed by halving x, [bits] times, and squaring back. Each rounding is against us. *)
From Coq Require Import QArith Qround Qreals Qminmax.
From DPStream Require Export Laws.SplitRule.

Section Rounding.
Variable grid : positive.
Local Open Scope Q_scope.

Definition round_up (x : Q) : Q := Qceiling (x * (Zpos grid # 1)) # grid.
Definition round_down (x : Q) : Q := Qmax 0 (- round_up (- x)).

Fixpoint decay_above (halvings : nat) (x : Q) : Q :=
  round_up match halvings with O => / (1 + x) | S k => let y := decay_above k (x * (1 # 2)) in y * y end.
Fixpoint decay_below (halvings : nat) (x : Q) : Q :=
  round_down match halvings with O => 1 - x | S k => let y := decay_below k (x * (1 # 2)) in y * y end.

Definition term_above (q p : Q) : Q := round_up (round_up ((1 - q) * p) / (1 + q - p)).
Fixpoint terms_above (q d p : Q) (n : nat) : Q :=
  round_up match n with
           | O => term_above q p / (1 - d)
           | S k => term_above q p + terms_above q d (Qmin p (round_up (p * d))) k
           end.

Local Open Scope R_scope.

Ltac to_reals := repeat rewrite ?Q2R_plus, ?Q2R_minus, ?Q2R_mult, ?Q2R_opp, ?RMicromega.Q2R_1.

Lemma round_up_above x r : r <= Q2R x -> r <= Q2R (round_up x).
Proof.
  intros H. eapply Rle_trans, Qle_Rle; [exact H|]. unfold round_up.
  generalize (Qle_ceiling (x * (Zpos grid # 1))). generalize (Qceiling (x * (Zpos grid # 1))).
  unfold Qle; cbn. lia.
Qed.

Lemma round_down_below x r : 0 <= r -> Q2R x <= r -> 0 <= Q2R (round_down x) <= r.
Proof.
  intros Hr H. pose proof (round_up_above (- x) _ (Rle_refl _)) as U. rewrite Q2R_opp in U.
  unfold round_down. destruct (Q.max_spec_le 0 (- round_up (- x))) as [[L%Qle_Rle E]|[_ E]];
    rewrite (Qeq_eqR _ _ E); rewrite ?Q2R_opp in *; lra.
Qed.

Lemma inverse_real x : 0 < Q2R x -> Q2R (/ x) = / Q2R x.
Proof. intros H. apply Q2R_inv. intros E%Qeq_eqR; lra. Qed.

Lemma exp_halves x : exp (- Q2R x) = exp (- Q2R (x * (1 # 2))) * exp (- Q2R (x * (1 # 2))).
Proof. rewrite <- exp_plus, Q2R_mult. f_equal; lra. Qed.

Lemma decay_above_ok k : forall x, 0 <= Q2R x -> exp (- Q2R x) <= Q2R (decay_above k x).
Proof.
  induction k; intros x Hx; apply round_up_above.
  - rewrite inverse_real, exp_Ropp; to_reals; [|lra]. apply Rinv_le_contravar, exp_ineq1_le; lra.
  - rewrite exp_halves. cbv zeta. rewrite (Q2R_mult (decay_above _ _)).
    apply Rmult_le_compat; try apply exp_nonneg; apply IHk; to_reals; lra.
Qed.

Lemma decay_below_ok k : forall x, 0 <= Q2R (decay_below k x) <= exp (- Q2R x).
Proof.
  induction k; intros x; apply round_down_below; try apply exp_nonneg.
  - to_reals. apply exp_ineq1_le.
  - rewrite exp_halves. cbv zeta. rewrite (Q2R_mult (decay_below _ _)). apply Rmult_le_compat; apply IHk.
Qed.

Lemma term_above_ok q p q' p' : 0 <= Q2R q' <= q -> q <= 1 -> 0 <= p <= Q2R p' -> Q2R p' < 1 ->
  split_term q p <= Q2R (term_above q' p').
Proof.
  intros. apply round_up_above. unfold Qdiv. rewrite Q2R_mult, inverse_real; to_reals; [|lra].
  apply quotient_le; [|lra]. split; [|apply round_up_above; to_reals]; nra.
Qed.

Lemma terms_above_ok q d q' d' n : 0 <= Q2R q' <= q -> q <= 1 -> 0 <= d <= Q2R d' -> Q2R d' < 1 ->
  forall p p', 0 <= p <= Q2R p' -> Q2R p' < 1 -> split_terms q d p n <= Q2R (terms_above q' d' p' n).
Proof.
  intros Hq Hq1 Hd Hd1. induction n; intros p p' Hp Hp1; apply round_up_above;
    pose proof (term_above_ok q p q' p' Hq Hq1 Hp Hp1); cbn [split_terms].
  - unfold Qdiv. rewrite Q2R_mult, inverse_real; to_reals; [|lra].
    apply quotient_le; [split; [apply split_term_nonneg|]|]; lra.
  - rewrite Q2R_plus. apply Rplus_le_compat; [easy|].
    assert (p * d <= Q2R (round_up (p' * d'))) by (apply round_up_above; to_reals; nra).
    destruct (Q.min_spec_le p' (round_up (p' * d'))) as [[L%Qle_Rle E]|[L%Qle_Rle E]];
      apply IHn; rewrite (Qeq_eqR _ _ E); nra.
Qed.
End Rounding.

(** It errs by about scale / 2^bits of the loss. *)
Definition loss_check (bits : nat) (b : Q) (bias : Z) (eps : Q) : bool :=
  let grid := Pos.shiftl_nat 1 (2 * bits) in
  let q := decay_below grid bits (/ b) in
  let d := decay_above grid bits ((bias # 1) / b) in
  negb (Qle_bool b 0) && (0 <=? bias)%Z && negb (Qle_bool 1 d) &&
  Qle_bool ((2 # 1) / b + terms_above grid q d d 12) eps.

Open Scope R_scope.

Theorem loss_check_sound bits b bias eps :
  loss_check bits b bias eps = true -> worst_path_loss (Q2R b) bias <= Q2R eps.
Proof.
  assert (Strict : forall x y, negb (Qle_bool x y) = true -> Q2R y < Q2R x).
  { intros x y H. apply Qlt_Rlt, Qnot_le_lt. intros E%Qle_bool_iff. now rewrite E in H. }
  unfold loss_check, worst_path_loss. generalize (Pos.shiftl_nat 1 (2 * bits)) 12%nat; intros grid n.
  intros [[[Hb%Strict Hbias%Z.leb_le%IZR_le]%andb_prop Hd%Strict]%andb_prop H%Qle_bool_iff%Qle_Rle]%andb_prop.
  rewrite RMicromega.Q2R_0 in Hb. pose proof (Rinv_0_lt_compat _ Hb).
  assert (Over : forall z, Q2R ((z # 1) / b) = IZR z / Q2R b).
  { intros z. unfold Qdiv. rewrite Q2R_mult, inverse_real by easy. unfold Q2R at 1; cbn. lra. }
  pose proof (decay_below_ok grid bits (/ b)) as Below. rewrite inverse_real in Below by easy.
  pose proof (decay_above_ok grid bits ((bias # 1) / b)) as Above.
  rewrite Over, <- Ropp_div in Above. specialize (Above ltac:(nra)).
  eapply Rle_trans, H. rewrite Q2R_plus, Over. apply Rplus_le_compat_l.
  apply terms_above_ok; auto using exp_nonneg; try lra. rewrite <- exp_0. apply exp_le; lra.
Qed.
