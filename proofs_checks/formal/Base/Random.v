(** Means and chances of random programs. All but a little of a program's mass lies on finitely many
    outcomes, so a bound on each outcome's chance is a bound on every event's. *)
From Coq Require Import Classical.
From DPStream Require Export Base.Tails.

Lemma mean_draw {A} b (next : Z -> Random A) f :
  mean (Draw b next) f = expect b (fun z => mean (next z) f).
Proof. reflexivity. Qed.

Lemma chance_draw {A} b (next : Z -> Random A) E :
  chance (Draw b next) E = expect b (fun z => chance (next z) E).
Proof. reflexivity. Qed.

Lemma chance_sure {A} (a : A) E : chance (Sure a) E = indicator (E a).
Proof. reflexivity. Qed.

Lemma mean_then {A B} (m : Random A) (k : A -> Random B) f :
  mean (and_then m k) f = mean m (fun a => mean (k a) f).
Proof. induction m; [easy|]. now apply expect_ext. Qed.

Lemma chance_then {A B} (m : Random A) (k : A -> Random B) E :
  chance (and_then m k) E = mean m (fun a => chance (k a) E).
Proof. apply mean_then. Qed.

Lemma mean_ext {A} (m : Random A) f g : (forall a, f a = g a) -> mean m f = mean m g.
Proof. intros H%functional_extensionality; now subst. Qed.

Lemma mean_range {A} (m : Random A) f lo hi : (forall a, lo <= f a <= hi) -> lo <= mean m f <= hi.
Proof. intros H; induction m; [apply H|]. now apply expect_range. Qed.

Lemma mean_const {A} (m : Random A) c : mean m (fun _ => c) = c.
Proof. generalize (mean_range m (fun _ => c) c c ltac:(intros; lra)); lra. Qed.

Lemma chance_range {A} (m : Random A) E : 0 <= chance m E <= 1.
Proof. apply mean_range; intros; apply indicator_range. Qed.

Lemma chance_nonneg {A} (m : Random A) E : 0 <= chance m E.
Proof. apply chance_range. Qed.

Lemma bounded_mean {A B} (k : A -> Random B) f : bounded f -> bounded (fun a => mean (k a) f).
Proof.
  intros [C HC]; exists C; intros a. apply Rabs_le, mean_range; intros x.
  generalize (HC x) (Rabs_between (f x)); lra.
Qed.

Lemma bounded_chance {A B} (k : A -> Random B) E : bounded (fun a => chance (k a) (E a)).
Proof. apply bounded_unit; intros; apply chance_range. Qed.

#[export] Hint Resolve bounded_mean : bounded.
#[export] Hint Extern 1 (bounded (fun _ => chance _ _)) => apply bounded_chance : bounded.

Lemma mean_le {A} (m : Random A) f g :
  bounded f -> bounded g -> (forall a, f a <= g a) -> mean m f <= mean m g.
Proof. intros Hf Hg H; induction m; [apply H|]. apply expect_le; auto with bounded. Qed.

Lemma mean_plus {A} (m : Random A) f g :
  bounded f -> bounded g -> mean m (fun a => f a + g a) = mean m f + mean m g.
Proof.
  intros Hf Hg; induction m; [easy|].
  rewrite !mean_draw, <- expect_plus by auto with bounded. now apply expect_ext.
Qed.

Lemma mean_scal {A} (m : Random A) c f : bounded f -> mean m (fun a => c * f a) = c * mean m f.
Proof.
  intros Hf; induction m; [easy|].
  rewrite !mean_draw, <- expect_scal by auto with bounded. now apply expect_ext.
Qed.

Lemma chance_le {A} (m : Random A) (E F : A -> Prop) :
  (forall a, E a -> F a) -> chance m E <= chance m F.
Proof. intros H. apply mean_le; auto with bounded. intros a; specialize (H a); indicators; lra || tauto. Qed.

Lemma chance_ext {A} (m : Random A) E F : (forall a, E a <-> F a) -> chance m E = chance m F.
Proof. intros H. apply Rle_antisym; apply chance_le, H. Qed.

Lemma chance_never {A} (m : Random A) E : (forall a, ~ E a) -> chance m E = 0.
Proof. intros H. rewrite <- (mean_const m 0). apply mean_ext; auto using indicator_false. Qed.

Lemma chance_not {A} (m : Random A) E : chance m (fun a => ~ E a) = 1 - chance m E.
Proof.
  enough (chance m (fun a => ~ E a) + chance m E = 1) by lra.
  unfold chance. rewrite <- mean_plus, <- (mean_const m 1) by auto with bounded.
  apply mean_ext; intros; indicators; lra || tauto.
Qed.

Lemma union_bound {A} (m : Random A) E F : chance m (fun a => E a \/ F a) <= chance m E + chance m F.
Proof.
  unfold chance. rewrite <- mean_plus by auto with bounded.
  apply mean_le; auto with bounded. intros; indicators; lra || tauto.
Qed.

Theorem discrete_laplace_is_a_law : DiscreteLaplaceIsALaw.
Proof.
  intros b z n A m E. split; [apply laplace_limit|].
  split; [|split; [apply at_least_right|split; [apply chance_nonneg|apply chance_not]]].
  rewrite chance_draw, (expect_point _ _ z), chance_sure, indicator_true; [ring|easy|].
  intros y Hy. apply indicator_false; auto.
Qed.

(** ** From single outcomes to events *)

Lemma outside_window b e : 0 < e ->
  exists n, expect b (fun z => indicator (~ (- Z.of_nat n < z < Z.of_nat n)%Z)) <= e.
Proof.
  intros He. pose proof (decay_range b) as Hq.
  destruct (pow_lt_1_zero (decay b)) with (y := e / 2) as [n Hn]; [rewrite Rabs_pos_eq; lra|lra|].
  exists n. pose proof (Rabs_def2 _ _ (Hn n (le_n n))).
  apply Rle_trans with (expect b (fun z => indicator (z < 1 - Z.of_nat n)%Z) + at_least b (Z.of_nat n)).
  - unfold at_least. rewrite <- expect_plus by auto with bounded.
    apply expect_le; auto with bounded. intros; indicators; lra || lia.
  - rewrite below_chance, at_least_left, at_least_right.
    enough (decay b ^ n / (1 + decay b) <= e / 2) by lra.
    apply Rmult_le_reg_r with (1 + decay b); [lra|]. field_simplify; nra.
Qed.

Lemma nearly_finite {A} (m : Random A) : forall e, 0 < e ->
  exists outcomes, chance m (fun a => ~ In a outcomes) <= e.
Proof.
  induction m as [a|b next IH]; intros e He.
  - exists [a]. rewrite chance_sure, indicator_false; cbn; lra || tauto.
  - assert (Inside : forall n, exists L, forall z, (- Z.of_nat n < z < Z.of_nat n)%Z ->
      chance (next z) (fun a => ~ In a L) <= e / 2).
    { induction n as [|n [L HL]]; [exists []; lia|].
      destruct (IH (Z.of_nat n) (e / 2)) as [U HU], (IH (- Z.of_nat n)%Z (e / 2)) as [V HV]; try lra.
      exists (L ++ U ++ V); intros z Hz.
      assert (- Z.of_nat n < z < Z.of_nat n \/ z = Z.of_nat n \/ z = - Z.of_nat n)%Z
        as [H%HL|[-> | ->]] by lia;
        [eapply Rle_trans, H|eapply Rle_trans, HU|eapply Rle_trans, HV];
        apply chance_le; intros a; rewrite !in_app_iff; tauto. }
    destruct (outside_window b (e / 2)) as [n Hn]; [lra|]. destruct (Inside n) as [L HL].
    exists L. rewrite chance_draw.
    apply Rle_trans with (expect b (fun z => e / 2 + indicator (~ (- Z.of_nat n < z < Z.of_nat n)%Z))).
    + apply expect_le; auto with bounded. intros z. indicators.
      * generalize (chance_range (next z) (fun a => ~ In a L)); lra.
      * rewrite Rplus_0_r. apply HL; lia.
    + rewrite expect_plus, expect_const by auto with bounded. lra.
Qed.

Theorem pointwise_means {A} (m m' : Random A) c : 0 <= c ->
  (forall a, chance m (eq a) <= c * chance m' (eq a)) ->
  forall f, (forall a, 0 <= f a <= 1) -> mean m f <= c * mean m' f.
Proof.
  intros Hc H f Hf. pose proof (bounded_unit f Hf) as Bf.
  assert (Finite : forall L, mean m (fun a => indicator (In a L) * f a)
                          <= c * mean m' (fun a => indicator (In a L) * f a)).
  { induction L as [|x L IH].
    - cbn. rewrite indicator_false, !mean_scal by easy. lra.
    - assert (Split : forall r, mean r (fun a => indicator (In a (x :: L)) * f a) =
        chance r (eq x) * (indicator (~ In x L) * f x) + mean r (fun a => indicator (In a L) * f a)).
      { intros r. unfold chance.
        rewrite Rmult_comm, <- mean_scal, <- mean_plus by auto with bounded.
        apply mean_ext; intros a; cbn. indicators; subst; lra || tauto. }
      rewrite !Split. assert (0 <= indicator (~ In x L) * f x).
      { apply Rmult_le_pos; [apply indicator_range|apply Hf]. }
      specialize (H x). nra. }
  apply le_epsilon; intros e He. destruct (nearly_finite m e He) as [L HL].
  apply Rle_trans with (mean m (fun a => indicator (In a L) * f a + indicator (~ In a L))).
  - apply mean_le; auto with bounded. intros a; specialize (Hf a). indicators; lra || tauto.
  - rewrite mean_plus by auto with bounded. apply Rplus_le_compat; [|exact HL].
    eapply Rle_trans; [apply Finite|]. apply Rmult_le_compat_l, mean_le; auto with bounded.
    intros a; specialize (Hf a). indicators; lra.
Qed.

Theorem pointwise_suffices {A} (m m' : Random A) c : 0 <= c ->
  (forall a, chance m (eq a) <= c * chance m' (eq a)) -> forall E, chance m E <= c * chance m' E.
Proof. intros Hc H E. apply pointwise_means; auto using indicator_range. Qed.
