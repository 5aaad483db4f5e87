(** The discrete Laplace law: it sums to 1, a shift by d changes it by at most e^(|d|/b), and its
    tails are geometric. *)
From DPStream Require Export Base.Sums.

Lemma exp_le x y : x <= y -> exp x <= exp y.
Proof. intros [H| ->]; [left; now apply exp_increasing|lra]. Qed.

Lemma exp_at_least_1 x : 0 <= x -> 1 <= exp x.
Proof. rewrite <- exp_0. apply exp_le. Qed.

Lemma exp_power x n : exp x ^ n = exp (INR n * x).
Proof.
  induction n; [now rewrite Rmult_0_l, exp_0|].
  rewrite S_INR; cbn [pow]. rewrite IHn, <- exp_plus. f_equal; ring.
Qed.

Lemma decay_exp b : 0 < b -> decay b = exp (- / b).
Proof. unfold decay; now destruct Rlt_dec. Qed.

Lemma decay_range b : 0 <= decay b < 1.
Proof.
  unfold decay; destruct Rlt_dec as [H%Rinv_0_lt_compat|]; [|lra].
  split; [left; apply exp_pos|]. rewrite <- exp_0. apply exp_increasing; lra.
Qed.

Lemma laplace_nonneg b z : 0 <= laplace b z.
Proof.
  pose proof (decay_range b). apply Rmult_le_pos; [apply Rle_mult_inv_pos|apply pow_le]; lra.
Qed.

Lemma laplace_even b z : laplace b (- z) = laplace b z.
Proof. unfold laplace. do 2 f_equal; lia. Qed.

Lemma laplace_right b n : laplace b (Z.of_nat n) = (1 - decay b) / (1 + decay b) * decay b ^ n.
Proof. unfold laplace. do 2 f_equal; lia. Qed.

Lemma laplace_left b n : laplace b (-1 - Z.of_nat n) = (1 - decay b) / (1 + decay b) * decay b ^ S n.
Proof. unfold laplace. do 2 f_equal; lia. Qed.

Lemma geometric_limit c r : 0 <= r < 1 -> Un_cv (fun n => c * (1 - r ^ n)) c.
Proof.
  intros H. replace c with (c * (1 - 0)) at 1 by ring.
  apply CV_mult, CV_minus; try apply limit_const. intros e He.
  destruct (pow_lt_1_zero r) with (y := e) as [N HN]; [rewrite Rabs_pos_eq; lra|easy|].
  exists N; intros. unfold R_dist. rewrite Rminus_0_r; auto.
Qed.

(** A function that is geometric on each side of 0. *)
Lemma two_sided_limit f c r d s : 0 <= r < 1 -> 0 <= s < 1 ->
  (forall n, f (Z.of_nat n) = c * r ^ n) -> (forall n, f (-1 - Z.of_nat n)%Z = d * s ^ n) ->
  Un_cv (window f) (c / (1 - r) + d / (1 - s)).
Proof.
  intros Hr Hs Right Left.
  eapply limit_ext, (CV_plus _ _ _ _ (geometric_limit _ r Hr) (geometric_limit _ s Hs)).
  induction n; cbn [window pow]; [|rewrite <- IHn, Right, Left]; field; lra.
Qed.

Lemma laplace_limit b : Un_cv (window (laplace b)) 1.
Proof.
  pose proof (decay_range b) as H. set (q := decay b) in *. set (c := (1 - q) / (1 + q)).
  replace 1 with (c / (1 - q) + c * q / (1 - q)) by (unfold c; field; lra).
  apply two_sided_limit; auto; intros n; [apply laplace_right|].
  rewrite laplace_left; cbn; fold q c; ring.
Qed.

Theorem laplace_sums_to_1 b : sumZ (laplace b) = 1.
Proof. apply sumZ_is, laplace_limit. Qed.

Lemma laplace_summable b : summable (laplace b).
Proof. exact (summable_nonneg _ _ (laplace_nonneg b) (laplace_limit b)). Qed.

Theorem laplace_ratio b y z : 0 < b -> laplace b y <= exp (IZR (Z.abs (y - z)) / b) * laplace b z.
Proof.
  intros Hb. pose proof (decay_range b). unfold laplace.
  rewrite (Rmult_comm (exp _)), Rmult_assoc.
  apply Rmult_le_compat_l; [apply Rle_mult_inv_pos; lra|].
  rewrite decay_exp, !exp_power, <- exp_plus, !INR_IZR_INZ by easy. apply exp_le.
  assert (Z.of_nat (Z.abs_nat z) <= Z.of_nat (Z.abs_nat y) + Z.abs (y - z))%Z as T%IZR_le by lia.
  rewrite plus_IZR in T. apply Rinv_0_lt_compat in Hb. unfold Rdiv. nra.
Qed.

(** ** Bounded functions, and their expectations under one draw *)

Definition bounded {A} (f : A -> R) : Prop := exists B, forall a, Rabs (f a) <= B.

Lemma indicator_true (P : Prop) : P -> indicator P = 1.
Proof. unfold indicator; now destruct decide. Qed.

Lemma indicator_false (P : Prop) : ~ P -> indicator P = 0.
Proof. unfold indicator; now destruct decide. Qed.

(** Splits on every indicator in the goal. *)
Ltac indicators := unfold indicator; repeat destruct decide.

Lemma indicator_range P : 0 <= indicator P <= 1.
Proof. indicators; lra. Qed.

Lemma bounded_unit {A} (f : A -> R) : (forall a, 0 <= f a <= 1) -> bounded f.
Proof. intros H; exists 1; intros a. apply Rabs_le. specialize (H a); lra. Qed.

Lemma bounded_const {A} c : bounded (fun _ : A => c).
Proof. exists (Rabs c); intros; lra. Qed.

Lemma bounded_indicator {A} (E : A -> Prop) : bounded (fun a => indicator (E a)).
Proof. apply bounded_unit; intros; apply indicator_range. Qed.

Lemma bounded_plus {A} (f g : A -> R) : bounded f -> bounded g -> bounded (fun a => f a + g a).
Proof.
  intros [B HB] [C HC]; exists (B + C); intros a.
  eapply Rle_trans; [apply Rabs_triang|now apply Rplus_le_compat].
Qed.

Lemma bounded_mult {A} (f g : A -> R) : bounded f -> bounded g -> bounded (fun a => f a * g a).
Proof.
  intros [B HB] [C HC]; exists (B * C); intros a.
  rewrite Rabs_mult. apply Rmult_le_compat; auto using Rabs_pos.
Qed.

Lemma bounded_after {A B} (f : B -> R) (g : A -> B) : bounded f -> bounded (fun a => f (g a)).
Proof. intros [C HC]; now exists C. Qed.

Create HintDb bounded.
#[export] Hint Resolve bounded_const bounded_indicator bounded_plus bounded_mult : bounded.

Definition expect (b : R) (f : Z -> R) : R := sumZ (fun z => laplace b z * f z).

Lemma shifted_summable b d f : 0 < b \/ d = 0%Z -> bounded f ->
  summable (fun z => laplace b (z + d) * f z).
Proof.
  intros Hb [B HB]. apply (summable_below _ _ (exp (IZR (Z.abs d) / b) * B) (laplace_summable b)).
  intros z. rewrite Rabs_mult, !(Rabs_pos_eq (laplace _ _)) by apply laplace_nonneg.
  rewrite Rmult_assoc, (Rmult_comm B), <- Rmult_assoc.
  apply Rmult_le_compat; auto using Rabs_pos, laplace_nonneg. destruct Hb as [Hb| ->].
  - replace d with (z + d - z)%Z at 2 by lia. now apply laplace_ratio.
  - cbn. unfold Rdiv. rewrite Rmult_0_l, exp_0, Z.add_0_r; lra.
Qed.

Lemma weighted_summable b f : bounded f -> summable (fun z => laplace b z * f z).
Proof.
  intros H. apply (summable_below _ _ 1 (shifted_summable b 0 f (or_intror eq_refl) H)).
  intros; rewrite Z.add_0_r; lra.
Qed.

Lemma expect_ext b f g : (forall z, f z = g z) -> expect b f = expect b g.
Proof. intros H%functional_extensionality; now subst. Qed.

Lemma expect_const b c : expect b (fun _ => c) = c.
Proof.
  unfold expect. rewrite (sumZ_ext _ (fun z => c * laplace b z)) by (intros; ring).
  rewrite sumZ_scal, laplace_sums_to_1 by apply laplace_summable. ring.
Qed.

Lemma expect_plus b f g : bounded f -> bounded g ->
  expect b (fun z => f z + g z) = expect b f + expect b g.
Proof.
  intros. unfold expect. rewrite <- sumZ_plus by now apply weighted_summable.
  apply sumZ_ext; intros; ring.
Qed.

Lemma expect_scal b c f : bounded f -> expect b (fun z => c * f z) = c * expect b f.
Proof.
  intros. unfold expect. rewrite <- sumZ_scal by now apply weighted_summable.
  apply sumZ_ext; intros; ring.
Qed.

Lemma expect_le b f g : bounded f -> bounded g -> (forall z, f z <= g z) -> expect b f <= expect b g.
Proof.
  intros. apply sumZ_le; try now apply weighted_summable.
  intros; apply Rmult_le_compat_l; auto using laplace_nonneg.
Qed.

Lemma expect_range b f lo hi : (forall z, lo <= f z <= hi) -> lo <= expect b f <= hi.
Proof.
  intros H. assert (bounded f).
  { exists (Rabs lo + Rabs hi); intros z. apply Rabs_le.
    generalize (H z) (Rabs_between lo) (Rabs_between hi); lra. }
  rewrite <- (expect_const b lo), <- (expect_const b hi).
  split; apply expect_le; auto with bounded; apply H.
Qed.

Lemma expect_point b f a : (forall z, z <> a -> f z = 0) -> expect b f = laplace b a * f a.
Proof. intros H. apply (sumZ_point (fun z => laplace b z * f z)). intros z ->%H; ring. Qed.

(** The step behind every privacy proof here: move one draw by d, and pay |d|/b. *)
Theorem expect_shift b d f : 0 < b -> bounded f -> (forall z, 0 <= f z) ->
  expect b (fun z => f (z + d)%Z) <= exp (IZR (Z.abs d) / b) * expect b f.
Proof.
  intros Hb Hf Hpos. unfold expect. rewrite <- (sumZ_shift _ (- d)).
  2:{ intros k. apply shifted_summable; auto using bounded_after. }
  rewrite <- sumZ_scal by now apply weighted_summable. apply sumZ_le.
  - apply shifted_summable; auto using bounded_after.
  - now apply summable_scal, weighted_summable.
  - intros z. replace (z + - d + d)%Z with z by lia. rewrite <- Rmult_assoc.
    apply Rmult_le_compat_r; auto.
    replace (Z.abs d) with (Z.abs (z + - d - z)) by lia. now apply laplace_ratio.
Qed.
