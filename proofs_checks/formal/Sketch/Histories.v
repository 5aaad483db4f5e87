(** What holds along every history of Algorithm 2: the caps, and Lemma 10's steps 1 and 2.

    The last call missed fewer than 2τ samples. So it saw τ of any ball that now holds 3τ. *)
From Coq Require Import Bool Lia List Lra Permutation Reals ZArith.
From DPStream Require Import Statements Model.Sketch Geometry.Metric.
Import ListNotations.
Local Open Scope Z_scope.
Local Arguments Z.mul : simpl never.
Local Arguments Z.add : simpl never.

Notation size items := (Z.of_nat (length items)).

Section Balls.
  Context {U : Type} (dist : U -> U -> R) (u : U) (r : R).

  Definition in_ball (points : list U) : nat :=
    length (filter (fun x => if Rle_dec (dist u x) r then true else false) points).

  Lemma dense_by_count r_min many points :
    is_dense dist r_min (Z.to_nat many) points u r <-> (r_min <= r)%R /\ many <= Z.of_nat (in_ball points).
  Proof.
    unfold is_dense. replace (total _ points) with (INR (in_ball points)).
    - apply and_iff_compat_l. split; [intros ?%INR_le | intros; apply le_INR]; lia.
    - unfold in_ball, indicator. induction points as [|x points IH]; [easy|]. simpl. rewrite <- IH.
      destruct Rle_dec, decide; cbn [length]; rewrite ?S_INR; lra.
  Qed.

  Lemma in_ball_app points more :
    in_ball (points ++ more) = (in_ball points + in_ball more)%nat.
  Proof. unfold in_ball. now rewrite filter_app, app_length. Qed.

  Lemma in_ball_at_most points : (in_ball points <= length points)%nat.
  Proof. unfold in_ball. induction points; simpl; [|destruct Rle_dec; simpl]; lia. Qed.
End Balls.

Section Histories.
  Context {U : Type} (dist : U -> U -> R) (given : settings U) (r_min : R).
  Context (some_threshold : 1 <= threshold given) (some_calls : 1 <= calls given).
  Notation after := (sketch_after given).
  Notation covers := (covers_dense_balls dist r_min (Z.to_nat (threshold given))).
  Notation released past := (concat (sketch_releases given past)).

  Definition drawn_by (m : turn U) : list U := if heads m then points_of [row m] else [].

  Lemma drawn_cons m past : drawn (m :: past) = drawn_by m ++ drawn past.
  Proof. unfold drawn, drawn_by. simpl. destruct (heads m); simpl; now rewrite ?app_nil_r. Qed.

  Lemma sample_cons m past :
    sample (after (m :: past))
    = sample (after past) ++ if size (sample (after past)) <? capacity given then drawn_by m else [].
  Proof.
    simpl. unfold sampled, drawn_by.
    destruct (row m), (heads m), (_ <? _); simpl; now rewrite ?app_nil_r.
  Qed.

  Lemma drawn_by_size m : size (drawn_by m) <= 1.
  Proof. unfold drawn_by. destruct (heads m), (row m); simpl; lia. Qed.

  Lemma sample_size past : size (sample (after past)) = Z.min (capacity given) (size (drawn past)).
  Proof.
    induction past as [|m past IH]; [unfold capacity; simpl; nia|].
    rewrite sample_cons, drawn_cons, !app_length. pose proof (drawn_by_size m).
    destruct (Z.ltb_spec (size (sample (after past))) (capacity given)); simpl; lia.
  Qed.

  Lemma sample_holds_all_until_full u r past : size (drawn past) <= capacity given ->
    in_ball dist u r (sample (after past)) = in_ball dist u r (drawn past).
  Proof.
    induction past as [|m past IH]; [easy|].
    rewrite sample_cons, drawn_cons, app_length, !in_ball_app, sample_size. intros room.
    rewrite IH by lia. destruct (Z.ltb_spec (Z.min (capacity given) (size (drawn past))) (capacity given)).
    - lia.
    - destruct (drawn_by m); [apply Nat.add_comm | simpl in *; lia].
  Qed.

  Lemma due_spec s count : BoolSpec
    (calls_made s <> calls given /\ (calls_made s + 1) * threshold given <= count)
    (calls_made s = calls given \/ count < (calls_made s + 1) * threshold given) (due given s count).
  Proof.
    unfold due. destruct (Z.eqb_spec (calls_made s) (calls given)); simpl; [auto|].
    destruct (Z.leb_spec ((calls_made s + 1) * threshold given) count); auto.
  Qed.

  Lemma calls_are_capped past : 0 <= calls_made (after past) <= calls given.
  Proof.
    induction past as [|m past]; simpl; [|destruct (due_spec (after past) (count m)); simpl]; lia.
  Qed.

  Lemma steps_are_counted past : steps (after past) = size past.
  Proof. induction past; cbn [sketch_after length advance steps]; [easy | lia]. Qed.

  Lemma origin_is_a_center past : In (origin given) (centers (after past)).
  Proof. induction past; simpl; auto using in_or_app. Qed.

  (** Erratum 1: from the first step on, every center has been released. *)
  Lemma centers_are_released past : past <> [] -> Permutation (centers (after past)) (released past).
  Proof.
    induction past as [|m past IH]; [easy|]. intros _. simpl. unfold release. rewrite steps_are_counted.
    destruct past; [simpl; now rewrite app_nil_r|].
    change (size _ =? 0) with false. cbv iota. rewrite <- IH by easy. apply Permutation_app_comm.
  Qed.

  Lemma centers_are_few most past : Forall (fun m => length (found m) <= most)%nat past ->
    size (centers (after past)) <= 1 + calls_made (after past) * Z.of_nat most.
  Proof.
    induction 1; [easy|]. simpl. unfold published. rewrite app_length. destruct due; simpl; lia.
  Qed.

  Lemma covers_more points centers more :
    covers points centers -> incl centers more -> covers points more.
  Proof. intros covered within u r dense. destruct (covered u r dense) as (c & ? & ?); eauto. Qed.

  (** Step 1. [seen] is the sample at the last call. *)
  Lemma last_call_missed_few past : contracts_kept dist given r_min past -> exists seen missed,
    sample (after past) = seen ++ missed /\ covers seen (centers (after past)) /\
    size missed < 2 * threshold given /\
    (2 * calls_made (after past) - 1) * threshold given <= 2 * size seen.
  Proof.
    induction past as [|m past IH].
    { exists [], []. repeat split; simpl; try lia. intros u r [_ dense]%dense_by_count. cbn in dense. lia. }
    intros ((seen & missed & held & covered & few & many)%IH & accurate & call).
    pose proof (sample_size (m :: past)) as full. pose proof (calls_are_capped past).
    unfold capacity in full. cbn [sketch_after advance centers calls_made]. unfold published.
    change (sample (advance given (after past) m)) with (sample (after (m :: past))).
    destruct (due_spec (after past) (count m)) as [[? ?] | waiting]; cbn [Z.b2z].
    - exists (sample (after (m :: past))), []. rewrite app_nil_r. repeat split.
      + eapply covers_more; [now apply call | apply incl_appr, incl_refl].
      + simpl. lia.
      + assert ((calls_made (after past) + 1) * threshold given <= calls given * threshold given) by nia.
        lia.
    - rewrite sample_cons, held, <- app_assoc, app_length in full. rewrite sample_cons, held, <- app_assoc.
      rewrite app_nil_r. eexists seen, _. repeat split; [easy | | lia].
      destruct waiting as [last | ?]; [rewrite last in many|]; lia.
  Qed.

  (** Step 2. *)
  Lemma sampled_ball_has_a_center past c r x :
    is_metric dist -> (r_min <= r)%R -> contracts_kept dist given r_min past ->
    3 * threshold given <= Z.of_nat (in_ball dist c r (sample (after past))) ->
    (dist_to dist x (centers (after past)) <= dist x c + 3 * r)%R.
  Proof.
    intros metric wide (seen & missed & -> & covered & few & _)%last_call_missed_few.
    rewrite in_ball_app. intros dense. pose proof (in_ball_at_most dist c r missed).
    destruct (covered c r) as (near & listed & ?); [apply dense_by_count; split; [easy | lia]|].
    pose proof (dist_to_le dist x near _ listed). pose proof (dist_triangle dist metric x near c). lra.
  Qed.

  Lemma releases_are_no_further x m past others :
    others = past \/ others = m :: past ->
    (dist_to dist x (released (m :: past)) <= dist_to dist x (centers (after others)))%R.
  Proof.
    intros which. apply dist_to_incl.
    - pose proof (origin_is_a_center others) as listed. intros none. now rewrite none in listed.
    - intros c listed. eapply Permutation_in; [now apply centers_are_released|].
      destruct which; subst; [apply in_or_app|]; auto.
  Qed.
End Histories.

Theorem sampled_balls_are_covered : SampledBallsAreCovered.
Proof.
  intros U dist given r_min [|m past] c r x ? ? ? ? [? dense]%dense_by_count;
    [cbn in dense; lia|].
  eapply Rle_trans; [apply releases_are_no_further; now right|].
  eapply sampled_ball_has_a_center; eauto.
Qed.

Theorem sketch_is_small : SketchIsSmall.
Proof.
  intros U given most past ? ?.
  assert (0 <= calls_made (sketch_after given past) <= calls given) by now apply calls_are_capped.
  split; [rewrite sample_size; lia|]. split; [easy|]. intros few.
  destruct past as [|m past]; [simpl; nia|].
  rewrite <- (Permutation_length (centers_are_released given (m :: past) ltac:(easy))).
  apply (centers_are_few given) in few. nia.
Qed.
