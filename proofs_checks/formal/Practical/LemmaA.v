(** Lemma A: what one point contributes is bounded, in exact arithmetic and in floating point. *)
From Coq Require Import QArith Qminmax Qround.
From DPStream Require Import Practical.Totals Model.Routing.

Section Exact.
Local Open Scope Z_scope.

Lemma l1_cons a v : l1 (a :: v) = Z.abs a + l1 v.
Proof. easy. Qed.

Lemma quotients_shorten top bottom v : 0 <= top -> 0 < bottom ->
  bottom * l1 (map (fun part => Z.quot (top * part) bottom) v) <= top * l1 v.
Proof.
  intros Ht Hb. induction v as [|a v IH]; [cbn; lia|]. cbn [map]. rewrite !l1_cons, <- Z.quot_abs by lia.
  rewrite Z.abs_mul, (Z.abs_eq top), (Z.abs_eq bottom) by lia.
  generalize (Z.mul_quot_le (top * Z.abs a) bottom); lia.
Qed.

(** The room and the offset have length [full] together, before they are scaled. *)
Theorem entry_is_bounded offset radius : l1 (entry offset radius) <= COUNT_UNIT + UNIT.
Proof.
  unfold entry. generalize (map (Z.mul (Z.pos (Qden radius))) offset); intros v.
  set (full := Z.max _ _). pose proof (l1_nonneg v). rewrite l1_cons. apply Z.add_le_mono; [easy|].
  destruct (Z.eq_dec full 0) as [->|].
  - generalize (0 - l1 v :: v). intros parts. replace (l1 _) with 0; [easy|].
    induction parts; [easy|]. cbn [map]. now rewrite l1_cons, <- IHparts, Z.quot_0_r_ext.
  - generalize (quotients_shorten (UNIT * (2 ^ 30 - 1)) (2 ^ 30 * full) (full - l1 v :: v) ltac:(easy) ltac:(lia)).
    rewrite (l1_cons (full - _)), Z.abs_eq by lia. generalize (l1 (map (fun part =>
      Z.quot (UNIT * (2 ^ 30 - 1) * part) (2 ^ 30 * full)) (full - l1 v :: v))).
    assert (0 < full) by lia. clearbody full. unfold UNIT. nia.
Qed.

Lemma dot_nonneg v : 0 <= dot v v.
Proof. unfold dot; induction v; cbn; nia. Qed.

Theorem term_is_bounded p x : is_valid_plan p -> 0 <= trigger_term p x <= UNIT.
Proof.
  intros (Full & Cost & Novel). unfold trigger_term. split.
  - apply (Qfloor_resp_le 0), Qmult_le_0_compat; [|easy]. apply Q.min_glb; [|easy].
    apply (Qplus_le_compat 0 _ 0).
    + apply Qmult_le_0_compat; [apply Cost|now apply Qinv_le_0_compat, Qlt_le_weak].
      unfold Qle, squared; cbn [Qnum Qden]. generalize (dot_nonneg (minus x (place (own p x)))); lia.
    + unfold own. edestruct nth_in_or_default as [Listed| ->]; [|easy].
      exact (proj1 (Forall_forall _ _) Novel _ Listed).
  - apply (Qfloor_resp_le _ (1 * inject_Z UNIT)), Qmult_le_compat_r; [apply Q.le_min_r|easy].
Qed.

Theorem exact_routing_is_bounded p shares : is_valid_plan p -> bounds_each_row (exact_layout p shares).
Proof. intros H x. split; [now apply term_is_bounded|split; intros; apply entry_is_bounded]. Qed.
End Exact.

(** With rounding, the parts' lengths add up to less than U + 1, and they are integers. *)
Section Rounded.
Local Open Scope R_scope.
Variables (round : R -> R) (trunc : R -> Z).
Hypothesis Close : rounds_closely round trunc.
Let Round x := proj1 (Close x).
Let Trunc x := proj2 (Close x).

Ltac absolutes := unfold Rabs in *; repeat destruct Rcase_abs; lra.

Lemma part_bound x : IZR (Z.abs (trunc (round x))) <= (1 + / 2 ^ 39) * Rabs x.
Proof.
  generalize (Round x) (Trunc (round x)). rewrite <- abs_IZR.
  assert (Z.abs (trunc (round x)) = 0 \/ 1 <= Z.abs (trunc (round x)))%Z as [->|H%IZR_le] by lia;
    intros; absolutes.
Qed.

Lemma parts_bound scale offset :
  IZR (l1 (map trunc (map (fun o => round (o * scale)) offset)))
  <= (1 + / 2 ^ 39) * (total Rabs offset * Rabs scale).
Proof.
  induction offset as [|o offset IH]; cbn [map]; [cbn; lra|]. rewrite l1_cons, plus_IZR.
  generalize (part_bound (o * scale)). rewrite Rabs_mult. unfold total in *; cbn [fold_right]. lra.
Qed.

Lemma rounded_parts_fit offset size radius :
  0 < radius -> 0 <= size <= 2 ^ 100 -> total Rabs offset <= (1 + / 2 ^ 20) * size ->
  let inside := IZR UNIT * (1 - / 2 ^ 30) in
  let scale := round (inside / Rmax size radius) in
  (l1 (map trunc (round (inside - round (size * scale)) :: map (fun o => round (o * scale)) offset)) <= UNIT)%Z.
Proof.
  intros Radius Size Length inside scale. change UNIT with 65536%Z in *.
  set (exact := inside / Rmax size radius) in *.
  assert (Exact : 0 <= exact /\ 0 <= size * exact <= inside).
  { generalize (Rmax_l size radius) (Rmax_r size radius); intros.
    assert (0 <= exact) by (apply Rle_mult_inv_pos; unfold inside; lra).
    replace inside with (Rmax size radius * exact) by (unfold exact; field; lra). nra. }
  assert (Used : -1 / 1000 <= size * scale <= inside + 1 / 1000).
  { generalize (Round exact) (Rabs_between (scale - exact)). fold scale.
    rewrite (Rabs_pos_eq exact) by easy. intros.
    assert (Error : - (exact / 2 ^ 40 + / 2 ^ 140) <= scale - exact <= exact / 2 ^ 40 + / 2 ^ 140) by lra.
    generalize (Rmult_le_compat_l size _ _ (proj1 Size) (proj1 Error)).
    generalize (Rmult_le_compat_l size _ _ (proj1 Size) (proj2 Error)). unfold inside in *; lra. }
  apply Z.lt_succ_r, lt_IZR. cbn [map]. rewrite l1_cons, plus_IZR, succ_IZR.
  generalize (part_bound (inside - round (size * scale))) (parts_bound scale offset) (Round (size * scale)).
  generalize (Rmult_le_compat_r _ _ _ (Rabs_pos scale) Length).
  replace (_ * size * Rabs scale) with ((1 + / 2 ^ 20) * Rabs (size * scale))
    by (rewrite Rabs_mult, (Rabs_pos_eq size) by easy; ring).
  generalize (total Rabs offset * Rabs scale). clear - Used. unfold inside in *. intros; absolutes.
Qed.
End Rounded.

Theorem rounded_entry_is_bounded : RoundedEntryIsBounded.
Proof. intros round trunc offset size radius Close. now apply rounded_parts_fit. Qed.
