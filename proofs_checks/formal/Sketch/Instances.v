(** Lemma 10 is about something: its contracts can be kept, and its λ and L are the model's. *)
From Coq Require Import Bool Lia List Lra Reals ZArith.
From DPStream Require Import Statements Model.Lattice Model.Sketch.
From DPStream Require Import Sketch.Histories Sketch.Coins Geometry.Power.
Import ListNotations.
Local Open Scope R_scope.

Section Exact.
  Context {U : Type} (dist : U -> U -> R) (given : settings U) (p rate r_min : R).
  Context (some_threshold : (1 <= threshold given)%Z) (some_radius : 0 <= r_min).

  (** The true count, and the sample itself. They are not private. *)
  Definition exact_answers past row coin : Z * list U :=
    (Z.of_nat (length (drawn (Turn row coin 0 [] :: past))), sampled given (sketch_after given past) row coin).

  Lemma a_sample_covers_itself points :
    covers_dense_balls dist r_min (Z.to_nat (threshold given)) points points.
  Proof.
    intros u r [wide dense]%dense_by_count. unfold in_ball in dense.
    destruct filter as [|c others] eqn:inside; [simpl in dense; lia|].
    pose proof (in_eq c others) as listed. rewrite <- inside in listed.
    apply filter_In in listed as [listed near]. exists c. destruct Rle_dec; [split; [easy | lra] | easy].
  Qed.

  Lemma exact_answers_keep_the_contracts stream : forall past, contracts_kept dist given r_min past ->
    over_coins dist given p rate exact_answers
      (fun past => indicator (contracts_kept dist given r_min past)) past stream = 1.
  Proof.
    induction stream as [|row rest IH]; intros past kept; cbn [over_coins exact_answers].
    - now destruct (indicator_cases (contracts_kept dist given r_min past)) as [[] | []].
    - rewrite !IH; [ring | |]; (split; [easy | split; [|intros _; apply a_sample_covers_itself]]);
        unfold drawn; cbn [filter heads count map Sketch.row]; lia.
  Qed.
End Exact.

Theorem sketch_hypotheses_can_be_met : SketchHypothesesCanBeMet.
Proof.
  intros U dist tau origin p rate r_min needed ? ?. set (calls := Z.max 1 (up needed)).
  exists calls, (exact_answers (Settings tau calls origin)). split; [lia|]. split.
  - destruct (archimed needed). pose proof (IZR_le _ _ (Z.le_max_r 1 (up needed))). unfold calls. lra.
  - intros given stream. now apply exact_answers_keep_the_contracts.
Qed.

Lemma divide_up_suffices a b : (1 <= b -> a <= divide_up a b * b)%Z.
Proof. intros. unfold divide_up. Z.to_euclidean_division_equations. lia. Qed.

Lemma ring_count_suffices n p a b :
  (1 <= p -> 1 <= a -> n * b <= 2 ^ (ring_count n p (a, b) * p) * a)%Z.
Proof.
  intros some_p some_a. unfold ring_count. cbn [fst snd].
  pose proof (divide_up_suffices (n * b) a some_a). set (ratio := divide_up (n * b) a) in *.
  pose proof (divide_up_suffices (Z.log2_up ratio) p some_p). set (L := Z.max _ _).
  enough (ratio <= 2 ^ (L * p))%Z by nia.
  destruct (Z_lt_le_dec 0 ratio); [apply Z.log2_up_le_pow2; [easy | nia]|].
  pose proof (Z.pow_nonneg 2 (L * p)). lia.
Qed.

Lemma IZR_power a b : (0 <= b)%Z -> IZR (a ^ b) = IZR a ^ Z.to_nat b.
Proof. intros. now rewrite pow_IZR, Z2Nat.id. Qed.

Lemma whole_power x p : 0 <= x -> (1 <= p)%Z -> power x (IZR p) = x ^ Z.to_nat p.
Proof.
  intros [? | <-] ?; [|rewrite power_zero, pow_i; [easy | lia]].
  rewrite power_positive, <- Rpower_pow, INR_IZR_INZ, Z2Nat.id; auto; lia.
Qed.

Lemma rings_reach_the_diameter n p a b : (1 <= n -> 1 <= p -> 1 <= a -> 1 <= b ->
  (1 <= 2 ^ Z.to_nat (ring_count n p (a, b)) * Rpower (IZR a / IZR b / IZR n) (1 / IZR p))%R)%Z.
Proof.
  intros ?%IZR_le some_p some_a ?%IZR_le.
  pose proof (IZR_le _ _ (ring_count_suffices n p a b some_p some_a)) as reach.
  assert (1 <= ring_count n p (a, b))%Z by apply Z.le_max_l. set (L := ring_count _ _ _) in *.
  rewrite !mult_IZR, Z.pow_mul_r, !IZR_power in reach by lia.
  assert (0 < 2 ^ Z.to_nat L) by (apply pow_lt; lra). set (top := 2 ^ Z.to_nat L) in *.
  rewrite <- whole_power, power_positive in reach by (easy || lra). apply IZR_le in some_p, some_a.
  assert (0 < IZR a / IZR b / IZR n) by (repeat apply Rdiv_lt_0_compat; lra).
  replace top with (Rpower (Rpower top (IZR p)) (1 / IZR p)).
  2: { rewrite Rpower_mult. replace (_ * _) with 1 by (field; lra). now apply Rpower_1. }
  rewrite Rpower_mult_distr by auto using Rpower_positive.
  rewrite <- (power_of_one (1 / IZR p)) at 1. rewrite power_positive by lra.
  apply Rle_Rpower_l; [left; apply Rdiv_lt_0_compat; lra|]. split; [lra|].
  apply Rmult_le_reg_r with (IZR n * IZR b); [nra|]. field_simplify; lra.
Qed.

Definition euclid (x y : point) : R := sqrt (IZR (squared_distance x y)) / IZR lattice.

Lemma squared_distance_nonneg x y : (0 <= squared_distance x y)%Z.
Proof.
  revert y. induction x as [|a x IH]; intros [|b y]; try easy.
  specialize (IH y). pose proof (Z.square_nonneg (a - b)). simpl. lia.
Qed.

Lemma nearest_is_least x centers : (0 <= snd (nearest x centers))%Z /\
  dist_to euclid x centers = sqrt (IZR (snd (nearest x centers))) / IZR lattice.
Proof.
  assert (grows : forall a b, (a <= b)%Z -> sqrt (IZR a) / IZR lattice <= sqrt (IZR b) / IZR lattice).
  { intros a b ?%IZR_le%sqrt_le_1_alt. change lattice with 16777216%Z. lra. }
  induction centers as [|first [|second others] [nonneg IH]].
  - simpl. rewrite sqrt_0. split; [easy | lra].
  - split; [apply squared_distance_nonneg | easy].
  - change (dist_to euclid x _) with (Rmin (euclid x first) (dist_to euclid x (second :: others))).
    rewrite IH. remember (second :: others) as rest. cbn [nearest]. destruct rest as [|c rest]; [easy|].
    destruct (nearest x (c :: rest)) as [index gap], (Z.leb_spec (squared_distance x first) gap).
    + split; [apply squared_distance_nonneg | now apply Rmin_left, grows].
    + split; [easy | apply Rmin_right, grows; simpl; lia].
Qed.

Lemma squares_compare x y : 0 <= x -> 0 <= y -> x ^ 2 < y ^ 2 <-> x < y.
Proof. split; nra. Qed.

Lemma scaled_compare c x y x' y' : 0 < c -> x' = c * x -> y' = c * y -> x' < y' <-> x < y.
Proof. split; nra. Qed.

Lemma ltb_real a b : (a <? b)%Z = true <-> IZR a < IZR b.
Proof. rewrite Z.ltb_lt. split; [apply IZR_lt | apply lt_IZR]. Qed.

Theorem lattice_coin_is_exact : LatticeCoinIsExact.
Proof.
  intros n tau_k_l p a b (? & ?%IZR_le & ? & some_a & some_b). cbv zeta.
  split; [unfold ring_count; lia|]. split; [now apply rings_reach_the_diameter|].
  intros u v x centers [?%IZR_le ?%IZR_le]. apply IZR_le in some_a, some_b.
  unfold below_chance, sampling_chance. fold euclid. destruct (nearest_is_least x centers) as [square ->].
  assert (side : 0 < IZR lattice) by now apply IZR_lt.
  apply IZR_le, sqrt_sqrt in square. pose proof (sqrt_pos (IZR (snd (nearest x centers)))) as some_root.
  rewrite whole_power by (easy || now apply Rle_mult_inv_pos). set (root := sqrt _) in *.
  rewrite andb_true_iff, !ltb_real. cbn [fst snd].
  rewrite mult_IZR, !IZR_power, !mult_IZR, IZR_power, <- square by lia. change (Z.to_nat 2) with 2%nat.
  unfold Rdiv at 4. rewrite (Rpow_mult_distr root root), (Rpow_mult_distr root), pow_inv.
  apply (pow_le _ (Z.to_nat p)) in some_root. apply (pow_lt _ (Z.to_nat p)) in side.
  set (gap := root ^ _) in *. set (unit := IZR lattice ^ _) in *.
  replace (_ ^ 2 * (gap * gap)) with ((IZR v * IZR b * IZR tau_k_l * gap) ^ 2) by ring.
  rewrite squares_compare by (repeat apply Rmult_le_pos; lra). set (lambda := _ * (gap * _)).
  rewrite (scaled_compare (IZR v) (IZR u / IZR v) 1 (IZR u)) by (lra || field; lra).
  rewrite (scaled_compare (IZR v * IZR a * unit) (IZR u / IZR v) lambda (IZR u * _ * _));
    [apply iff_sym, Rmin_Rgt | repeat apply Rmult_lt_0_compat; lra | unfold lambda; field; lra..].
Qed.
