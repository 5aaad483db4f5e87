(** Pure differential privacy: post-processing, composition, and the discrete Laplace mechanism. *)
From DPStream Require Export Base.Random.

(** Two chances within a factor e^eps of each other. *)
Definition Within (eps x y : R) : Prop := x <= exp eps * y /\ y <= exp eps * x.

Lemma exp_nonneg x : 0 <= exp x.
Proof. left; apply exp_pos. Qed.

Lemma ratio_weaken e e' x y : e <= e' -> 0 <= y -> x <= exp e * y -> x <= exp e' * y.
Proof. intros H%exp_le; nra. Qed.

Lemma ratio_trans e e' x y z : x <= exp e * y -> y <= exp e' * z -> x <= exp (e + e') * z.
Proof. rewrite exp_plus. generalize (exp_pos e); nra. Qed.

Lemma ratio_mult e e' x y x' y' : 0 <= x -> 0 <= x' ->
  x <= exp e * y -> x' <= exp e' * y' -> x * x' <= exp (e + e') * (y * y').
Proof.
  intros. rewrite exp_plus. eapply Rle_trans; [apply Rmult_le_compat; eassumption|]. right; ring.
Qed.

Lemma ratio_free e x y : 0 <= e -> 0 <= y -> x <= y -> x <= exp e * y.
Proof. intros H%exp_at_least_1; nra. Qed.

Theorem indistinguishable_pointwise {A} eps (m m' : Random A) :
  (forall a, Within eps (chance m (eq a)) (chance m' (eq a))) -> Indistinguishable eps m m'.
Proof. intros H E. split; apply pointwise_suffices; auto using exp_nonneg; apply H. Qed.

Lemma indistinguishable_refl {A} eps (m : Random A) : 0 <= eps -> Indistinguishable eps m m.
Proof. split; apply ratio_free; auto using chance_nonneg, Rle_refl. Qed.

Lemma indistinguishable_sym {A} eps (m m' : Random A) :
  Indistinguishable eps m m' -> Indistinguishable eps m' m.
Proof. intros H E; split; apply H. Qed.

Lemma indistinguishable_weaken {A} e e' (m m' : Random A) :
  e <= e' -> Indistinguishable e m m' -> Indistinguishable e' m m'.
Proof. intros He H E; split; apply (ratio_weaken e); auto using chance_nonneg; apply H. Qed.

Lemma indistinguishable_trans {A} e e' (m m' m'' : Random A) :
  Indistinguishable e m m' -> Indistinguishable e' m' m'' -> Indistinguishable (e + e') m m''.
Proof.
  intros H H' E. destruct (H E), (H' E). split; [|rewrite Rplus_comm]; eapply ratio_trans; eassumption.
Qed.

Lemma then_ratio {A B} e e' (m m' : Random A) (k k' : A -> Random B) E :
  (forall a, chance m (eq a) <= exp e * chance m' (eq a)) ->
  (forall a, chance (k a) E <= exp e' * chance (k' a) E) ->
  chance (and_then m k) E <= exp (e + e') * chance (and_then m' k') E.
Proof.
  intros Hm Hk. rewrite !chance_then. eapply ratio_trans.
  - apply pointwise_means; eauto using exp_nonneg, chance_range.
  - rewrite <- mean_scal by auto with bounded. apply mean_le; auto with bounded.
Qed.

(** The second mechanism may be chosen after seeing the first one's outcome. *)
Theorem composition {A B} e e' (m m' : Random A) (k k' : A -> Random B) :
  Indistinguishable e m m' -> (forall a, Indistinguishable e' (k a) (k' a)) ->
  Indistinguishable (e + e') (and_then m k) (and_then m' k').
Proof. intros Hm Hk E. split; apply then_ratio; intros; apply Hm || apply Hk. Qed.

Theorem post_processing {A B} eps (m m' : Random A) (k : A -> Random B) :
  Indistinguishable eps m m' -> Indistinguishable eps (and_then m k) (and_then m' k).
Proof.
  intros H. rewrite <- (Rplus_0_r eps). apply composition; auto using indistinguishable_refl, Rle_refl.
Qed.

(** ** The discrete Laplace mechanism *)

Lemma l1_distance_sym u : forall v, l1_distance u v = l1_distance v u.
Proof. induction u; destruct v; cbn; auto. rewrite IHu; lia. Qed.

Lemma add_noise_ratio b u : 0 < b -> forall v E, length u = length v ->
  chance (add_noise b u) E <= exp (IZR (l1_distance u v) / b) * chance (add_noise b v) E.
Proof.
  intros Hb. induction u as [|x u IH]; intros [|y v] E [=]; cbn [add_noise l1_distance].
  - unfold Rdiv. rewrite Rmult_0_l, exp_0; lra.
  - rewrite plus_IZR, Rdiv_plus_distr, !chance_draw.
    set (rest w z := chance (and_then (add_noise b w) (fun noisy => Sure ((y + z)%Z :: noisy))) E).
    apply ratio_trans with (expect b (rest u)).
    + eapply Rle_trans, expect_shift; unfold rest; auto using chance_nonneg with bounded.
      right; apply expect_ext; intros z. now replace (y + (z + (x - y)))%Z with (x + z)%Z by lia.
    + unfold rest. rewrite <- expect_scal by auto with bounded. apply expect_le; auto with bounded.
      intros z. rewrite !chance_then. now apply (IH v (fun noisy => E (_ :: noisy))).
Qed.

Theorem add_noise_private b u v : 0 < b -> length u = length v ->
  Indistinguishable (IZR (l1_distance u v) / b) (add_noise b u) (add_noise b v).
Proof. split; [|rewrite l1_distance_sym]; now apply add_noise_ratio. Qed.

Theorem laplace_is_private : LaplaceIsPrivate.
Proof.
  intros sensitivity eps u v Hs%IZR_lt He Hl Hd%IZR_le b. assert (Hb : 0 < b) by now apply Rdiv_lt_0_compat.
  eapply indistinguishable_weaken, add_noise_private; auto.
  replace eps with (IZR sensitivity / b) by (unfold b; field; lra).
  apply Rmult_le_compat_r; auto with real.
Qed.
