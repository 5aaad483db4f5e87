(** Lemma 10's rings, as kL balls about k centers, of radii 2·r_min, 4·r_min, and so on.

    [room] counts the samples that the balls lack of 3τ each. A point either takes up room if it is
    sampled, or all its balls are full, and then a center is near. *)
From Coq Require Import Lia List Lra Reals ZArith.
From DPStream Require Import Statements Model.Sketch Sketch.Histories.
From DPStream Require Import Geometry.Sums Geometry.Power Geometry.Metric.
Import ListNotations.
Local Open Scope R_scope.

Lemma some_radius_fits r_min d L : 0 < r_min -> d <= 2 ^ S L * r_min ->
  exists l, (l <= L)%nat /\ d <= 2 ^ S l * r_min <= 2 * Rmax d r_min.
Proof.
  pose proof (Rmax_l d r_min). pose proof (Rmax_r d r_min). intros positive.
  induction L as [|L IH]; intros inside; [exists 0%nat; simpl in *; split; [lia | lra]|].
  destruct (Rle_dec d (2 ^ S L * r_min)) as [(l & ? & ?)%IH | outside]; [exists l; auto|].
  exists (S L). simpl in *. split; [lia | lra].
Qed.

Section Rings.
  Context {U : Type} (dist : U -> U -> R) (given : settings U) (r_min : R) (L : nat) (best : list U).
  Context (some_threshold : (1 <= threshold given)%Z) (some_calls : (1 <= calls given)%Z).

  Definition balls : list (U * R) := list_prod best (map (fun l => 2 ^ S l * r_min) (seq 0 L)).

  Definition lack (points : list U) (ball : U * R) : R :=
    IZR (Z.max 0 (3 * threshold given - Z.of_nat (in_ball dist (fst ball) (snd ball) points))).

  Definition room (points : list U) : R := total (lack points) balls.

  Lemma room_nonneg points : 0 <= room points.
  Proof. apply total_nonneg. intros. apply IZR_le. lia. Qed.

  Lemma room_at_first : room [] <= 3 * (IZR (threshold given) * INR (length best) * INR L).
  Proof.
    apply Rle_trans with (total (fun _ => IZR (3 * threshold given)) balls).
    - apply total_le. intros. apply IZR_le. lia.
    - unfold balls. rewrite total_constant, prod_length, map_length, seq_length, mult_INR, mult_IZR. lra.
  Qed.

  Lemma lack_never_grows x points ball : lack (x :: points) ball <= lack points ball.
  Proof. apply IZR_le. change (x :: points) with ([x] ++ points). rewrite in_ball_app. lia. Qed.

  Lemma room_never_grows x points : room (x :: points) <= room points.
  Proof. apply total_le. intros. apply lack_never_grows. Qed.

  Lemma room_is_taken x points c r : In (c, r) balls -> dist c x <= r ->
    (Z.of_nat (in_ball dist c r points) < 3 * threshold given)%Z -> room (x :: points) + 1 <= room points.
  Proof.
    unfold room. intros (before & later & ->)%in_split inside sparse.
    assert (lack (x :: points) (c, r) + 1 <= lack points (c, r)).
    { unfold lack. rewrite <- plus_IZR. apply IZR_le. unfold in_ball in *. cbn [fst snd filter].
      destruct Rle_dec; [cbn [length]; lia | easy]. }
    pose proof (fun some => total_le _ _ some (fun ball _ => lack_never_grows x points ball)) as others.
    pose proof (others before). pose proof (others later). rewrite !total_app. simpl. lra.
  Qed.

  Context (metric : is_metric dist) (diameter : forall x y, dist x y <= 1) (some_best : best <> []).
  Context (some_radius : 0 < r_min) (some_rings : (1 <= L)%nat) (enough_rings : 1 <= 2 ^ L * r_min).

  Lemma takes_room_or_is_covered past x :
    room (x :: drawn past) + 1 <= room (drawn past) \/
    (on_course dist given r_min past ->
     dist_to dist x (centers (sketch_after given past)) <= 7 * Rmax (dist_to dist x best) r_min).
  Proof.
    destruct (nearest_center dist x best some_best) as (c & listed & ->).
    destruct (some_radius_fits r_min (dist x c) (L - 1) some_radius) as (l & ? & inside & tight).
    { replace (S (L - 1)) with L by lia. pose proof (diameter x c). lra. }
    assert (r_min <= 2 ^ S l * r_min) by (pose proof (pow_R1_Rle 2 (S l)); nra).
    destruct (Z_lt_le_dec (Z.of_nat (in_ball dist c (2 ^ S l * r_min) (drawn past))) (3 * threshold given)).
    - left. apply room_is_taken with c (2 ^ S l * r_min); [| now rewrite dist_symmetric | easy].
      apply in_prod; [easy|]. apply (in_map (fun l => 2 ^ S l * r_min)), in_seq. lia.
    - right. intros [kept not_full]. pose proof (Rmax_l (dist x c) r_min).
      apply Rle_trans with (dist x c + 3 * (2 ^ S l * r_min)); [|lra].
      apply sampled_ball_has_a_center with r_min; auto. now rewrite sample_holds_all_until_full.
  Qed.
End Rings.
