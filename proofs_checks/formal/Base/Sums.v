(** Sums over all integers, of functions that are absolutely summable. *)
From Coq Require Export Reals ZArith List Lra Lia FunctionalExtensionality.
From DPStream Require Export Model.Gate Statements.
Export ListNotations.
Open Scope R_scope.

Definition summable (f : Z -> R) : Prop := exists B, forall n, window (fun z => Rabs (f z)) n <= B.

Lemma window_le f g n : (forall z, f z <= g z) -> window f n <= window g n.
Proof. intros H; induction n; cbn [window]; [lra|]. repeat apply Rplus_le_compat; auto. Qed.

Lemma window_plus f g n : window (fun z => f z + g z) n = window f n + window g n.
Proof. induction n; cbn [window]; lra. Qed.

Lemma window_scal c f n : window (fun z => c * f z) n = c * window f n.
Proof. induction n; cbn [window]; [|rewrite IHn]; ring. Qed.

Lemma window_grows f : (forall z, 0 <= f z) -> Un_growing (window f).
Proof. intros H n; cbn [window]. generalize (H (Z.of_nat n)) (H (-1 - Z.of_nat n)%Z); lra. Qed.

Lemma limit_ext u v l : (forall n, u n = v n) -> Un_cv u l -> Un_cv v l.
Proof. intros H%functional_extensionality; now subst. Qed.

Lemma limit_const c : Un_cv (fun _ => c) c.
Proof. intros e He; exists O; intros. now rewrite R_dist_eq. Qed.

Lemma sumZ_is f l : Un_cv (window f) l -> sumZ f = l.
Proof.
  intros H. unfold sumZ. destruct decide as [C|[]]; [|apply CV_Cauchy; eauto].
  destruct R_complete as [k Hk]. exact (UL_sequence _ _ _ Hk H).
Qed.

Lemma sumZ_ext f g : (forall z, f z = g z) -> sumZ f = sumZ g.
Proof. intros H%functional_extensionality; now subst. Qed.

Lemma nonneg_converges f B :
  (forall z, 0 <= f z) -> (forall n, window f n <= B) -> exists l, Un_cv (window f) l.
Proof.
  intros H HB. destruct (growing_cv _ (window_grows f H)); eauto. exists B. now intros x [n ->].
Qed.

Lemma Rabs_between x : - Rabs x <= x <= Rabs x.
Proof. unfold Rabs; destruct Rcase_abs; lra. Qed.

(** f is the difference of f + |f| and |f|, whose windows grow. *)
Lemma sumZ_limit f : summable f -> Un_cv (window f) (sumZ f).
Proof.
  intros [B HB].
  destruct (nonneg_converges _ B (fun z => Rabs_pos (f z)) HB) as [l Hl].
  destruct (nonneg_converges (fun z => f z + Rabs (f z)) (B + B)) as [k Hk].
  - intros z; generalize (Rabs_between (f z)); lra.
  - intros n. rewrite window_plus.
    generalize (HB n) (window_le f _ n (fun z => Rle_abs (f z))); lra.
  - assert (H : Un_cv (window f) (k - l)).
    { eapply limit_ext, (CV_minus _ _ _ _ Hk Hl). intros n; cbn. rewrite window_plus; lra. }
    now rewrite (sumZ_is _ _ H).
Qed.

Lemma summable_below f g c : summable g -> (forall z, Rabs (f z) <= c * Rabs (g z)) -> summable f.
Proof.
  intros [B HB] H. exists (Rabs c * B); intros n.
  apply Rle_trans with (window (fun z => Rabs c * Rabs (g z)) n).
  - apply window_le; intros z. generalize (H z) (Rle_abs c) (Rabs_pos (g z)); nra.
  - rewrite window_scal. apply Rmult_le_compat_l; auto using Rabs_pos.
Qed.

Lemma summable_scal c f : summable f -> summable (fun z => c * f z).
Proof. intros H. apply (summable_below _ f (Rabs c) H). intros; rewrite Rabs_mult; lra. Qed.

Lemma summable_nonneg f l : (forall z, 0 <= f z) -> Un_cv (window f) l -> summable f.
Proof.
  intros H Hl. exists l; intros n. eapply Rle_trans, (growing_ineq _ _ (window_grows f H) Hl n).
  apply window_le; intros z. rewrite Rabs_pos_eq; auto with real.
Qed.

Lemma sumZ_plus f g : summable f -> summable g -> sumZ (fun z => f z + g z) = sumZ f + sumZ g.
Proof.
  intros Hf%sumZ_limit Hg%sumZ_limit. eapply sumZ_is, limit_ext, (CV_plus _ _ _ _ Hf Hg).
  intros; now rewrite window_plus.
Qed.

Lemma sumZ_scal c f : summable f -> sumZ (fun z => c * f z) = c * sumZ f.
Proof.
  intros Hf%sumZ_limit. eapply sumZ_is, limit_ext, (CV_mult _ _ _ _ (limit_const c) Hf).
  intros; now rewrite window_scal.
Qed.

Lemma sumZ_le f g : summable f -> summable g -> (forall z, f z <= g z) -> sumZ f <= sumZ g.
Proof.
  intros Hf%sumZ_limit Hg%sumZ_limit H. exact (Rle_cv_lim (fun n => window_le f g n H) Hf Hg).
Qed.

Lemma sumZ_point f a : (forall z, z <> a -> f z = 0) -> sumZ f = f a.
Proof.
  intros H.
  assert (W : forall n, let k := Z.of_nat n in
    ((- k <= a < k)%Z -> window f n = f a) /\ (~ (- k <= a < k)%Z -> window f n = 0)).
  { induction n as [|n [Hin Hout]]; cbn [window]; [split; [lia|easy]|].
    destruct (Z.eq_dec (Z.of_nat n) a) as [E|E], (Z.eq_dec (-1 - Z.of_nat n) a) as [F|F]; try lia;
      rewrite ?(H _ E), ?(H _ F), ?F, ?E; split; intros; try lia;
      first [rewrite Hin by lia|rewrite Hout by lia]; lra. }
  apply sumZ_is. intros e He. exists (S (Z.abs_nat a)); intros n Hn.
  rewrite (proj1 (W n)) by lia. now rewrite R_dist_eq.
Qed.

(** ** Shifts *)

Lemma window_next f n :
  window (fun z => f (z + 1)%Z) n = window f n + f (Z.of_nat n) - f (- Z.of_nat n)%Z.
Proof.
  induction n; cbn [window]; [cbn; lra|]. rewrite IHn.
  replace (Z.of_nat n + 1)%Z with (Z.of_nat (S n)) by lia.
  replace (-1 - Z.of_nat n + 1)%Z with (- Z.of_nat n)%Z by lia.
  replace (-1 - Z.of_nat n)%Z with (- Z.of_nat (S n))%Z by lia. lra.
Qed.

Lemma summable_vanishes f e : summable f -> 0 < e ->
  exists N, forall z, (Z.of_nat N < Z.abs z)%Z -> Rabs (f z) < e.
Proof.
  intros [B HB] He. destruct (nonneg_converges _ B (fun z => Rabs_pos (f z)) HB) as [l Hl].
  destruct (Hl (e / 2)) as [N HN]; [lra|]. exists N; intros z Hz.
  assert (exists n, (n >= N)%nat /\ (z = Z.of_nat n \/ z = -1 - Z.of_nat n)%Z) as (n & Hn & E).
  { exists (Z.to_nat (Z.max z (-1 - z))); lia. }
  pose proof (Rabs_def2 _ _ (HN n Hn)). pose proof (Rabs_def2 _ _ (HN (S n) ltac:(lia))).
  cbn [window] in *. generalize (Rabs_pos (f (Z.of_nat n))) (Rabs_pos (f (-1 - Z.of_nat n)%Z)).
  destruct E; subst z; lra.
Qed.

Lemma sumZ_next f : summable f -> sumZ (fun z => f (z + 1)%Z) = sumZ f.
Proof.
  intros H. apply sumZ_is. intros e He.
  destruct (sumZ_limit f H (e / 3)) as [N HN]; [lra|].
  destruct (summable_vanishes f (e / 3) H) as [M HM]; [lra|].
  exists (S (N + M)); intros n Hn. rewrite window_next.
  pose proof (Rabs_def2 _ _ (HN n ltac:(lia))).
  pose proof (Rabs_def2 _ _ (HM (Z.of_nat n) ltac:(lia))).
  pose proof (Rabs_def2 _ _ (HM (- Z.of_nat n)%Z ltac:(lia))). apply Rabs_def1; lra.
Qed.

Lemma sumZ_shift f d :
  (forall k, summable (fun z => f (z + k)%Z)) -> sumZ (fun z => f (z + d)%Z) = sumZ f.
Proof.
  intros H.
  assert (Step : forall k, sumZ (fun z => f (z + Z.succ k)%Z) = sumZ (fun z => f (z + k)%Z)).
  { intros k. rewrite <- (sumZ_next _ (H k)). apply sumZ_ext; intros; f_equal; lia. }
  induction d using Z.peano_ind.
  - apply sumZ_ext; intros; f_equal; lia.
  - now rewrite Step.
  - now rewrite <- Step, Z.succ_pred.
Qed.
