(** The split rule along a path. A point raises the excess w of each node on its path by 1, and the
    excess drops by at least the bias at each level. So each band j*bias <= w < (j+1)*bias holds at
    most one node. The bands below -1 cost nothing, bands -1 and 0 cost 1/b each, and those above
    cost geometrically less. *)
From DPStream Require Export Base.Privacy.

Lemma quotient_le x y x' y' : 0 <= x <= x' -> 0 < y' <= y -> x / y <= x' / y'.
Proof.
  intros Hx Hy. apply Rmult_le_compat; try lra; [left; apply Rinv_0_lt_compat|apply Rinv_le_contravar]; lra.
Qed.

Lemma split_term_nonneg q p : 0 <= q <= 1 -> 0 <= p < 1 -> 0 <= split_term q p.
Proof. intros. apply Rle_mult_inv_pos; nra. Qed.

Lemma split_term_le q p q' p' :
  0 <= q' <= q -> q <= 1 -> 0 <= p <= p' -> p' < 1 -> split_term q p <= split_term q' p'.
Proof. intros. apply quotient_le; nra. Qed.

Lemma split_term_decays q p d :
  0 <= q <= 1 -> 0 <= p < 1 -> 0 <= d < 1 -> split_term q (p * d) <= d * split_term q p.
Proof.
  intros. unfold split_term, Rdiv. rewrite <- (Rmult_assoc d).
  apply quotient_le; [|nra]. split; [apply Rmult_le_pos|]; nra.
Qed.

Lemma pow_antitone x m n : 0 <= x <= 1 -> (m <= n)%nat -> x ^ n <= x ^ m.
Proof. intros Hx; induction 1 as [|n]; cbn; [lra|]. generalize (pow_le x n (proj1 Hx)); nra. Qed.

Definition split_chance (b : R) (bias w : Z) : R := at_least b (1 - Z.max w (- bias)).

Lemma split_chance_range b bias w : 0 <= split_chance b bias w <= 1.
Proof. apply at_least_range. Qed.

Lemma split_chance_rises b bias w : split_chance b bias w <= split_chance b bias (w + 1).
Proof. apply at_least_falls; lia. Qed.

Section Rule.
Variables (b : R) (bias : Z).
Hypotheses (Hb : 0 < b) (Hbias : (0 < bias)%Z).
Let q := decay b.
Let d := q ^ Z.to_nat bias.

Let Hq : 0 <= q < 1 := decay_range b.
Let Hrate : 0 < / b := Rinv_0_lt_compat b Hb.

Lemma band_decay_range : 0 <= d < 1.
Proof. apply pow_lt_1_compat; [exact Hq|lia]. Qed.

Lemma band_power_range j : 0 <= d ^ S j < 1.
Proof. apply pow_lt_1_compat; [exact band_decay_range|lia]. Qed.

(** Bands are numbered from the lowest that costs anything. *)
Definition band_loss (j : nat) : R :=
  match j with S (S k) => split_term q (d ^ S k) | _ => / b end.
Fixpoint bands_loss (n : nat) : R := match n with O => 0 | S j => bands_loss j + band_loss j end.

(** The most that a path can cost, from a node of excess w down. *)
Definition loss_below (w : Z) : R := bands_loss (Z.to_nat (w / bias + 2)).

Lemma band_loss_nonneg j : 0 <= band_loss j.
Proof. destruct j as [|[|j]]; cbn [band_loss]; try lra. apply split_term_nonneg, band_power_range; lra. Qed.

Lemma bands_loss_le m n : (m <= n)%nat -> bands_loss m <= bands_loss n.
Proof. induction 1 as [|n]; cbn [bands_loss]; [|generalize (band_loss_nonneg n)]; lra. Qed.

Lemma bands_within_terms n : forall j m,
  bands_loss m <= bands_loss (S (S j)) + split_terms q d (d ^ S j) n.
Proof.
  pose proof band_decay_range as Hd.
  assert (Next : forall j, d ^ S j * d = d ^ S (S j)) by (intros; cbn; ring).
  induction n as [|n IH]; intros j m; cbn [split_terms].
  2:{ rewrite Next, <- Rplus_assoc. apply (IH (S j)). }
  apply Rle_trans with (bands_loss (m + S (S j))); [apply bands_loss_le; lia|].
  assert (Tail : 0 < / (1 - d)) by (apply Rinv_0_lt_compat; lra).
  revert j; induction m as [|m IH]; intros j.
  - generalize (band_loss_nonneg (S (S j))). cbn [plus band_loss]. nra.
  - rewrite Nat.add_succ_comm. eapply Rle_trans; [apply IH|].
    change (bands_loss (S (S (S j)))) with (bands_loss (S (S j)) + split_term q (d ^ S j)).
    rewrite <- Next. pose proof (split_term_decays q _ d ltac:(lra) (band_power_range j) Hd).
    set (t := split_term q (d ^ S j)) in *.
    replace (t / (1 - d)) with (t + d * t / (1 - d)) by (field; lra). nra.
Qed.

Lemma bands_within_worst m : bands_loss m <= worst_path_loss b bias.
Proof.
  eapply Rle_trans; [apply (bands_within_terms 12 0)|]. unfold worst_path_loss.
  replace (exp (- IZR bias / b)) with d.
  - rewrite <- decay_exp, pow_1 by easy. fold q. cbn [bands_loss band_loss]. lra.
  - unfold d, q. rewrite decay_exp, exp_power, INR_IZR_INZ, Z2Nat.id by (easy || lia). f_equal; lra.
Qed.

Lemma leaf_within_worst : / b <= worst_path_loss b bias.
Proof. generalize (bands_within_worst 1); cbn [bands_loss band_loss]; lra. Qed.

Lemma loss_below_range w : 0 <= loss_below w <= worst_path_loss b bias.
Proof. split; [apply (bands_loss_le 0); lia|apply bands_within_worst]. Qed.

Lemma loss_below_le w w' : (w <= w')%Z -> loss_below w <= loss_below w'.
Proof. intros H%(Z.div_le_mono _ _ bias Hbias). apply bands_loss_le; lia. Qed.

Lemma split_low w : split_chance b bias (w + 1) <= exp (/ b) * split_chance b bias w.
Proof.
  eapply Rle_trans; [apply (at_least_falls b (1 - Z.max w (- bias) - 1)); lia|].
  rewrite <- (Rmult_1_l (/ b)). now apply (at_least_shift b _ 1).
Qed.

Lemma leaf_step w : 1 - split_chance b bias w <= exp (/ b) * (1 - split_chance b bias (w + 1)).
Proof.
  rewrite <- (Rmult_1_l (/ b)). eapply Rle_trans, (below_shift b _ (-1)), Hb.
  apply Rplus_le_compat_l, Ropp_le_contravar, at_least_falls; lia.
Qed.

Lemma split_high n : (0 < n)%nat ->
  split_chance b bias (Z.of_nat n + 1) <= exp (split_term q (q ^ n)) * split_chance b bias (Z.of_nat n).
Proof.
  intros Hn%(pow_lt_1_compat q n Hq).
  eapply Rle_trans, Rmult_le_compat_r, exp_ineq1_le; [|apply split_chance_range].
  unfold split_chance. rewrite !Z.max_l by lia.
  replace (Z.of_nat n + 1)%Z with (Z.of_nat (S n)) by lia. rewrite !at_least_left.
  fold q; unfold split_term; cbn [pow]. right; field; lra.
Qed.

Theorem split_step w :
  split_chance b bias (w + 1) <= exp (loss_below w - loss_below (w - bias)) * split_chance b bias w.
Proof.
  pose proof (proj1 (split_chance_range b bias w)) as Hs.
  destruct (Z_lt_le_dec w (- bias)) as [Low|High].
  { apply ratio_free; auto; [generalize (loss_below_le (w - bias) w ltac:(lia)); lra|].
    apply at_least_falls; lia. }
  pose proof (Z.div_le_lower_bound w bias (-1) Hbias ltac:(lia)).
  pose proof (Z.mul_div_le w bias Hbias). unfold loss_below.
  replace (w - bias)%Z with (w + -1 * bias)%Z by lia. rewrite Z.div_add by lia.
  remember (Z.to_nat (w / bias + -1 + 2)) as j.
  replace (Z.to_nat (w / bias + 2)) with (S j) by lia. cbn [bands_loss].
  replace (_ + _ - _) with (band_loss j) by lra.
  destruct j as [|[|j]]; try apply split_low.
  assert (E : (w / bias = Z.of_nat (S j))%Z) by lia. rewrite E in *.
  assert (exists n, w = Z.of_nat n) as [n ->] by (exists (Z.to_nat w); nia).
  eapply ratio_weaken, split_high; [|easy|nia].
  apply split_term_le, band_power_range; try lra. split; [apply pow_le; lra|].
  unfold d. rewrite <- pow_mult. apply pow_antitone; [lra|nia].
Qed.

(** ** A whole path: its nodes' excesses, and whether each splits. Only the last may be a leaf. *)

Definition verdict_chance (w : Z) (splits : bool) : R :=
  if splits then split_chance b bias w else 1 - split_chance b bias w.

Fixpoint path_chance (rise : Z) (path : list (Z * bool)) : R :=
  match path with [] => 1 | (w, splits) :: rest => verdict_chance (w + rise) splits * path_chance rise rest end.

Fixpoint descends (top : Z) (path : list (Z * bool)) : Prop :=
  match path with
  | [] => True
  | (w, splits) :: rest => (w <= top)%Z /\ if splits then descends (w - bias) rest else rest = []
  end.

Lemma verdict_chance_nonneg w splits : 0 <= verdict_chance w splits.
Proof. generalize (split_chance_range b bias w); destruct splits; cbn; lra. Qed.

Lemma path_chance_nonneg rise path : 0 <= path_chance rise path.
Proof. induction path as [|[]]; cbn; [lra|]. auto using Rmult_le_pos, verdict_chance_nonneg. Qed.

Lemma path_ratios path : forall top, descends top path ->
  path_chance 1 path <= exp (loss_below top) * path_chance 0 path /\
  path_chance 0 path <= exp (/ b) * path_chance 1 path.
Proof.
  induction path as [|[w splits] rest IH]; intros top.
  { split; apply ratio_free; cbn; try lra. apply loss_below_range. }
  intros [Hw Hrest]. cbn [path_chance]. rewrite Z.add_0_r.
  pose proof (split_chance_rises b bias w). pose proof (split_chance_range b bias w).
  destruct splits; cbn [verdict_chance].
  - destruct (IH _ Hrest) as [Up Down]. split.
    + eapply ratio_weaken, ratio_mult, Up; try apply split_step; try apply Rmult_le_pos;
        try apply path_chance_nonneg; generalize (loss_below_le _ _ Hw); lra.
    + rewrite <- (Rplus_0_l (/ b)). apply ratio_mult; rewrite ?exp_0; auto using path_chance_nonneg; lra.
  - subst rest; cbn [path_chance]. rewrite !Rmult_1_r. split; [|apply leaf_step].
    apply ratio_free; try lra. apply loss_below_range.
Qed.

Theorem path_within top path :
  descends top path -> Within (worst_path_loss b bias) (path_chance 1 path) (path_chance 0 path).
Proof.
  intros [Up Down]%path_ratios. split; [revert Up|revert Down];
    apply ratio_weaken; auto using path_chance_nonneg, leaf_within_worst. apply loss_below_range.
Qed.
End Rule.
