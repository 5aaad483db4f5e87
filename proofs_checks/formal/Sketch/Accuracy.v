(** Lemma 10's steps 3 to 5.

    One bound serves for the cost and for the number of samples. Each is a sum of charges, and a
    step's expected charge is at most a multiple of λ, which the room that it takes pays for, and at
    most a multiple of dist^p, which is small once its balls are full. Markov's inequality ends it. *)
From Coq Require Import Lia List Lra Reals ZArith.
From DPStream Require Import Statements Model.Sketch.
From DPStream Require Import Sketch.Histories Sketch.Coins Sketch.Rings.
From DPStream Require Import Geometry.Sums Geometry.Power Geometry.Metric.
Import ListNotations.
Local Open Scope R_scope.

Lemma points_are_few {U} (stream : list (option U)) : (length (points_of stream) <= length stream)%nat.
Proof. induction stream as [|[x|] rest]; simpl; lia. Qed.

Lemma power_of_root x p : 0 < x -> 1 <= p -> power (Rpower x (1 / p)) p = x.
Proof.
  intros. rewrite power_positive, Rpower_mult by apply Rpower_positive.
  replace (1 / p * p) with 1 by (field; lra). now apply Rpower_1.
Qed.

Section Accuracy.
  Context {U : Type} (dist : U -> U -> R) (given : settings U) (n k L : nat) (p estimate opt : R).
  Context (stream : list (option U)) (answers : list (turn U) -> option U -> bool -> Z * list U).
  Let r_min := Rpower (estimate / INR n) (1 / p).
  Let tau_k_l := IZR (threshold given) * INR k * INR L.
  Let rate := tau_k_l / estimate.
  Context (metric : is_metric dist) (diameter : forall x y, dist x y <= 1).
  Context (from_one : 1 <= p) (some_estimate : 0 < estimate).
  Context (some_threshold : (1 <= threshold given)%Z) (some_calls : (1 <= calls given)%Z).
  Context (sizes : (1 <= n /\ 1 <= k /\ 1 <= L)%nat) (horizon : (length stream <= n)%nat).
  Context (enough_rings : 1 <= 2 ^ L * r_min) (optimum : is_optimum dist k p (points_of stream) opt).
  Notation mean f := (over_coins dist given p rate answers f [] stream).
  Notation on_course := (on_course dist given r_min).
  Notation gap past x := (power (dist_to dist x (centers (sketch_after given past))) p).
  Notation lambda past x := (Rmin 1 (rate * gap past x)).

  Lemma some_tau_k_l : 0 < tau_k_l.
  Proof. repeat apply Rmult_lt_0_compat; [apply IZR_lt | apply lt_0_INR..]; lia. Qed.

  Lemma some_rate : 0 < rate.
  Proof. apply Rdiv_lt_0_compat; auto using some_tau_k_l. Qed.

  Lemma lambda_range past x : 0 <= lambda past x <= 1.
  Proof. apply (sampling_chance_range dist p rate (Rlt_le _ _ some_rate) _ (Some x)). Qed.

  (** The most that a point costs once its balls are full. *)
  Definition covered_cost best x := power 7 p * (power (dist_to dist x best) p + estimate / INR n).

  Lemma some_share : 0 < estimate / INR n.
  Proof. apply Rdiv_lt_0_compat; [easy | apply lt_0_INR; lia]. Qed.

  Lemma within_covered_cost best x d :
    d <= 7 * Rmax (dist_to dist x best) r_min -> power d p <= covered_cost best x.
  Proof.
    intros near%(power_le _ _ p); [|lra]. eapply Rle_trans; [exact near|].
    pose proof (Rmax_l (dist_to dist x best) r_min). pose proof (dist_to_nonneg dist metric x best).
    rewrite power_mult by lra. apply Rmult_le_compat_l; [apply power_nonneg|].
    pose proof some_share. pose proof (power_nonneg (dist_to dist x best) p).
    apply Rmax_case; [|unfold r_min; rewrite power_of_root]; lra.
  Qed.

  Lemma total_covered_cost best :
    total (covered_cost best) (points_of stream)
    <= power 7 p * (cost dist p (points_of stream) best + estimate).
  Proof.
    unfold covered_cost. rewrite total_scale, total_plus, total_constant.
    apply Rmult_le_compat_l; [apply power_nonneg|]. apply Rplus_le_compat_l.
    apply Rle_trans with (INR n * (estimate / INR n)); [|right; field; apply not_0_INR; lia].
    apply Rmult_le_compat_r; [left; apply some_share|].
    apply le_INR. pose proof (points_are_few stream). lia.
  Qed.

  Fixpoint charged (charge : turn U -> list (turn U) -> R) (past : list (turn U)) : R :=
    match past with
    | [] => 0
    | m :: earlier => charged charge earlier + indicator (on_course earlier) * charge m earlier
    end.

  Section Charges.
    Context (charge : turn U -> list (turn U) -> R) (a b : R) (some_a : 0 <= a) (some_b : 0 < b).
    Context (blanks_are_free : forall past count found, charge (Turn None false count found) past = 0).
    Context (expected_charge : forall past x count found count' found',
      let expected := lambda past x * charge (Turn (Some x) true count found) past
                      + (1 - lambda past x) * charge (Turn (Some x) false count' found') past in
      expected <= a * lambda past x /\ expected <= b * gap past x).

    Lemma charges_against best : length best = k ->
      mean (charged charge)
      <= a * (3 * tau_k_l) + b * (power 7 p * (cost dist p (points_of stream) best + estimate)).
    Proof.
      intros size. set (left past := room dist given r_min L best (drawn past)).
      apply Rle_trans with (mean (fun past => charged charge past + a * left past)).
      { apply over_coins_le; [left; apply some_rate|]. intros past.
        assert (0 <= left past) by now apply room_nonneg. nra. }
      eapply Rle_trans; [apply over_coins_by_steps with (growth := fun x => b * covered_cost best x)|].
      - left. apply some_rate.
      - intros past x count found count' found'. cbn [charged sampling_chance].
        destruct (expected_charge past x count found count' found') as [by_chance by_gap].
        change (left (Turn _ false _ _ :: past)) with (left past).
        change (left (_ :: past)) with (room dist given r_min L best (x :: drawn past)).
        set (less := room _ _ _ _ _ _). pose proof (lambda_range past x).
        assert (0 <= a * lambda past x) by nra.
        assert (0 <= b * covered_cost best x).
        { pose proof some_share. pose proof (power_nonneg (dist_to dist x best) p).
          repeat apply Rmult_le_pos; try apply power_nonneg; lra. }
        assert (shrinks : less <= left past) by now apply room_never_grows.
        apply (Rmult_le_compat_l (a * lambda past x)) in shrinks; [|easy].
        destruct (indicator_cases (on_course past)) as [[course ->] | [_ ->]]; [|lra].
        assert (less + 1 <= left past \/ gap past x <= covered_cost best x) as [taken | covered].
        { destruct (takes_room_or_is_covered dist given r_min L best) with (past := past) (x := x);
            auto using within_covered_cost; try lia; [destruct best; [simpl in size; lia | easy]|].
          apply Rpower_positive. }
        + apply (Rmult_le_compat_l (a * lambda past x)) in taken; lra.
        + apply (Rmult_le_compat_l b) in covered; lra.
      - intros past count found. cbn [charged]. rewrite blanks_are_free.
        change (left (_ :: past)) with (left past). lra.
      - rewrite total_scale. cbn [charged]. rewrite Rplus_0_l.
        apply Rplus_le_compat; apply Rmult_le_compat_l; try lra; [|apply total_covered_cost].
        unfold tau_k_l. rewrite <- size. now apply room_at_first.
    Qed.

    Lemma charges_are_bounded :
      mean (charged charge) <= a * (3 * tau_k_l) + b * (power 7 p * (opt + estimate)).
    Proof.
      assert (0 < power 7 p) by (rewrite power_positive by lra; apply Rpower_positive).
      assert (0 < b * power 7 p) by nra.
      set (share := (mean (charged charge) - a * (3 * tau_k_l)) / (b * power 7 p) - estimate).
      assert (mean (charged charge) = a * (3 * tau_k_l) + b * (power 7 p * (share + estimate)))
        as spelled by (unfold share; field; lra).
      enough (share <= opt) by nra. apply optimum. intros best bound%charges_against. nra.
    Qed.
  End Charges.

  Definition arrival m past :=
    cost dist p (points_of [row m]) (concat (sketch_releases given (m :: past))).

  Lemma prefix_cost_is_charged past : prefix_cost dist given p on_course past = charged arrival past.
  Proof. induction past; cbn [prefix_cost charged]; [|rewrite IHpast]; easy. Qed.

  Lemma arrival_le_gap x coin count found past : arrival (Turn (Some x) coin count found) past <= gap past x.
  Proof.
    unfold arrival, cost. cbn [row points_of flat_map app total fold_right]. rewrite Rplus_0_r.
    apply power_le; [lra|]. apply releases_are_no_further; auto.
  Qed.

  Lemma gap_le_lambda past x : gap past x <= (1 + / rate) * lambda past x.
  Proof.
    pose proof some_rate. assert (0 < / rate) by now apply Rinv_0_lt_compat.
    assert (0 <= gap past x) by apply power_nonneg. apply Rmin_case.
    - enough (gap past x <= power 1 p) by (rewrite power_of_one in *; lra). apply power_le; [lra|].
      eapply Rle_trans; [apply dist_to_le, origin_is_a_center | apply diameter].
    - replace (_ * (rate * _)) with (rate * gap past x + gap past x) by (field; lra). nra.
  Qed.

  Lemma seven_and_eight : 0 <= power 7 p <= power 8 p.
  Proof. split; [apply power_nonneg | apply power_le; lra]. Qed.

  Definition cost_bound := power 7 p * opt + (power 8 p + 3) * estimate + 3 * tau_k_l.

  (** Step 3. *)
  Lemma expected_cost : mean (prefix_cost dist given p on_course) <= cost_bound.
  Proof.
    pose proof some_rate. pose proof some_tau_k_l. apply Rle_trans with (mean (charged arrival)).
    { apply over_coins_le; [lra|]. intros. right. apply prefix_cost_is_charged. }
    eapply Rle_trans; [apply charges_are_bounded with (a := 1 + / rate) (b := 1)|]; try easy; try lra.
    - pose proof (Rinv_0_lt_compat rate). lra.
    - intros past x count found count' found' expected. pose proof (gap_le_lambda past x).
      enough (expected <= gap past x) by lra. pose proof (lambda_range past x).
      pose proof (arrival_le_gap x true count found past).
      pose proof (arrival_le_gap x false count' found' past). unfold expected. nra.
    - replace ((1 + / rate) * _) with (3 * tau_k_l + 3 * estimate) by (unfold rate; field; lra).
      pose proof seven_and_eight. unfold cost_bound. nra.
  Qed.

  Definition samples := charged (fun m _ => INR (length (drawn_by m))).

  (** Step 4. *)
  Lemma expected_samples :
    8 * (power 8 p + 3) * INR k * INR L * (1 + opt / estimate) <= IZR (calls given) ->
    mean samples <= IZR (capacity given) / 8.
  Proof.
    intros enough_calls. pose proof some_rate. pose proof some_tau_k_l.
    eapply Rle_trans; [apply charges_are_bounded with (a := 1) (b := rate)|]; try easy; try lra.
    - intros past x count found count' found'. simpl. pose proof (Rmin_r 1 (rate * gap past x)). lra.
    - apply (Rmult_le_compat_r (IZR (threshold given))) in enough_calls; [|apply IZR_le; lia].
      unfold capacity. rewrite mult_IZR. set (ratio := opt / estimate) in *.
      assert (0 <= ratio) by (apply Rle_mult_inv_pos; eauto using optimum_nonneg).
      replace (rate * _) with (tau_k_l * (power 7 p * (1 + ratio))) by (unfold rate, ratio; field; lra).
      apply Rle_trans with (tau_k_l * ((power 8 p + 3) * (1 + ratio))); [|unfold tau_k_l; lra].
      assert (3 + power 7 p * (1 + ratio) <= (power 8 p + 3) * (1 + ratio)); [|nra].
      pose proof seven_and_eight. nra.
  Qed.

  Lemma charged_nonneg charge past : (forall m earlier, 0 <= charge m earlier) -> 0 <= charged charge past.
  Proof.
    intros above. induction past as [|m past]; simpl; [lra|]. specialize (above m past).
    destruct (indicator_cases (on_course past)) as [[_ ->] | [_ ->]]; lra.
  Qed.

  (** Stopping loses nothing until S overflows, and by then the samples have been counted. *)
  Lemma counted_in_full_or_overflows past : contracts_kept dist given r_min past ->
    IZR (capacity given) < samples past \/
    samples past = INR (length (drawn past)) /\
    charged arrival past = prefix_cost dist given p (fun _ => True) past.
  Proof.
    induction past as [|m past IH]; [now right|]. intros [kept _].
    unfold samples in *. cbn [charged prefix_cost]. pose proof (pos_INR (length (drawn_by m))).
    destruct (indicator_cases True) as [[_ ->] | [[] _]]; [|easy].
    destruct (IH kept) as [? | [-> ->]], (indicator_cases (on_course past)) as [[_ ->] | [off ->]];
      try (left; lra).
    - right. rewrite drawn_cons, app_length, plus_INR. split; [lra | easy].
    - left. rewrite Rmult_0_l, Rplus_0_r, INR_IZR_INZ. apply IZR_lt, Z.nle_gt. intros ?. now apply off.
  Qed.

  (** Step 5. *)
  Lemma rarely_dear : mean samples <= IZR (capacity given) / 8 ->
    mean (fun past => indicator (contracts_kept dist given r_min past /\
                                 8 * cost_bound < prefix_cost dist given p (fun _ => True) past)) <= 1 / 4.
  Proof.
    intros few. pose proof expected_cost as cheap. pose proof some_rate.
    assert (0 < IZR (capacity given)) by (apply IZR_lt; unfold capacity; nia).
    assert (0 < cost_bound).
    { pose proof seven_and_eight. pose proof some_tau_k_l.
      pose proof (optimum_nonneg _ _ _ _ _ optimum). unfold cost_bound. nra. }
    set (a := / (8 * cost_bound)). set (b := / IZR (capacity given)).
    assert (0 < a /\ 0 < b) as [] by (split; apply Rinv_0_lt_compat; lra).
    assert (a * (8 * cost_bound) = 1 /\ b * IZR (capacity given) = 1) as [] by (split; apply Rinv_l; lra).
    apply Rle_trans with
      (mean (fun past => a * prefix_cost dist given p on_course past + b * samples past)).
    - apply over_coins_le; [lra|]. intros past. rewrite prefix_cost_is_charged.
      assert (0 <= a * charged arrival past /\ 0 <= b * samples past) as [].
      { split; (apply Rmult_le_pos; [lra|]); apply charged_nonneg; intros;
          [apply cost_nonneg | apply pos_INR]. }
      edestruct indicator_cases as [[bad ->] | [_ ->]]; [|lra]. destruct bad as [kept dear].
      destruct (counted_in_full_or_overflows past kept) as [full | [_ ->]].
      + apply (Rmult_lt_compat_l b) in full; lra.
      + apply (Rmult_lt_compat_l a) in dear; lra.
    - rewrite over_coins_linear.
      apply (Rmult_le_compat_l a) in cheap; [apply (Rmult_le_compat_l b) in few|]; lra.
  Qed.
End Accuracy.

Theorem sketch_is_accurate : SketchIsAccurate.
Proof.
  unfold SketchIsAccurate. intros. split; [now apply expected_cost|].
  intros enough_calls. apply rarely_dear; auto. now apply expected_samples with opt.
Qed.
