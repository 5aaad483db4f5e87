(** From the nodes' noise to the running maximum. The count at t errs by what the count at
    [node_start t] did, plus one draw. True counts never fall, so the maximum errs by no more than
    the counts do. *)
From DPStream Require Export Laws.Plain Counter.Marks.
Local Open Scope Z_scope.

Definition counted_from (f : feeder) steps c seen :=
  run (play step (fun seen => (fst (f seen), Regular (snd (f seen)))) false steps 0 c seen).

Lemma counted_step f n c seen : steps c < horizon c ->
  let extra := fst (f seen) in let row := snd (f seen) in
  counted_from f (S n) c seen =
  and_then (add_noise (real_scale (node_noise c)) (node_sums c extra row)) (fun node =>
    let c' := after c extra row node in let release := Some (estimates c') in
    and_then (counted_from f n c' (seen ++ [release])) (fun later => Sure (release :: later))).
Proof.
  intros H. unfold counted_from; cbn [play row_for].
  rewrite step_in_time, bind_assoc, run_plain, run_noisy by auto using plain_noisy.
  f_equal. extensionality node. apply run_map.
Qed.

(** The errors of one counter's counts, by step, once the node at t + 1 has drawn z. *)
Definition with_draw (errors : Z -> Z) (t z : Z) : Z -> Z :=
  fun u => if u =? t + 1 then errors (node_start (t + 1)) + z else errors u.

Section Column.
Variables (j : nat) (bound : Z).

Definition count_of (c : counters) : Z := entry (exact_counts (mark_at c (steps c))) j.

Record errs_by (errors : Z -> Z) (c : counters) : Prop := {
  has_started : 0 <= steps c;
  discounts : 0 <= discount c;
  starts_exact : errors 0 = 0;
  marks_err : forall u, kept_at (steps c) u ->
    entry (noisy_counts (mark_at c u)) j = entry (exact_counts (mark_at c u)) j + errors u;
  not_too_high : entry (estimates c) j <= count_of c + bound
}.

Lemma start_errs n eps width discount : 0 <= discount -> 0 <= bound ->
  errs_by (fun _ => 0) (start n eps width discount).
Proof.
  intros; split; try easy; [|unfold count_of; cbn; now destruct j].
  intros u [Hu _]. replace u with 0 by (cbn in Hu; lia). cbn. now destruct j.
Qed.

Definition tracks (f : feeder) (c : counters) seen :=
  estimates_track f j bound (discount c) seen (width c) (count_of c) (entry (estimates c) j).

Lemma start_tracks f n eps width discount :
  tracks f (start n eps width discount) [] = estimates_track f j bound discount [] width 0 0.
Proof. unfold tracks, count_of; cbn. now destruct j. Qed.

Lemma tracks_step f errors c seen node :
  let extra := fst (f seen) in let row := snd (f seen) in
  let c' := after c extra row node in
  let errors' := with_draw errors (steps c) (entry node j - entry (node_sums c extra row) j) in
  errs_by errors c -> Z.abs (errors' (steps c + 1)) <= bound ->
  errs_by errors' c' /\
  forall later, tracks f c' (seen ++ [Some (estimates c')]) later -> tracks f c seen (Some (estimates c') :: later).
Proof.
  intros extra row c' errors' [Started Discount Zero Marks High] Small.
  assert (Count : count_of c' = count_of c + entry (bits (width c + extra) row) j).
  { unfold count_of. rewrite (mark_at_present c'). now apply entry_entrywise. }
  assert (Noisy : entry (noisy_counts (next_mark c extra row node)) j = count_of c' + errors' (steps c + 1)).
  { unfold errors', with_draw, count_of, node_sums. rewrite Z.eqb_refl, (mark_at_present c').
    cbn [c' after marks latest hd next_mark noisy_counts exact_counts].
    rewrite !entry_entrywise, Marks by auto using kept_base. lia. }
  assert (Estimate : entry (estimates c') j =
    Z.max (entry (estimates c) j) (count_of c' + errors' (steps c + 1) - discount c)).
  { rewrite <- Noisy. apply (entry_entrywise (fun old new => Z.max old (new - discount c))); lia. }
  pose proof (bit_nonneg (width c + extra) row j). split; [split|]; change (steps c') with (steps c + 1); try easy; try lia.
  - unfold errors', with_draw. destruct (Z.eqb_spec 0 (steps c + 1)); lia.
  - intros u Kept. unfold c'. destruct (mark_at_after c extra row node u Kept) as [->|[Old ->]].
    + rewrite mark_at_now, Noisy. unfold count_of. now rewrite mark_at_present.
    + unfold errors', with_draw. destruct (Z.eqb_spec u (steps c + 1)); [destruct Old; lia|auto].
  - intros later Later. unfold tracks; cbn [estimates_track]. fold extra row. rewrite <- Count.
    split; [lia|exact Later].
Qed.
End Column.

(** ** If every draw is small *)

Lemma whenever_then {A B} bound (m : Random A) (k : A -> Random B) (E : A -> Prop) F :
  whenever_within bound m E -> (forall a, E a -> whenever_within bound (k a) F) ->
  whenever_within bound (and_then m k) F.
Proof. induction m; cbn; auto. Qed.

Lemma whenever_noise bound b values : 0 <= bound ->
  whenever_within bound (add_noise b values) (fun node => forall j, Z.abs (entry node j - entry values j) <= bound).
Proof.
  intros H; induction values as [|v rest IH]; [now intros []|]. intros z Hz.
  apply (whenever_then _ _ _ _ _ IH). intros node Small [|j]; [cbn; lia|apply Small].
Qed.

Lemma small_draws_from f j each levels n : 0 <= each -> forall errors c seen,
  errs_by j (Z.of_nat levels * each) errors c ->
  steps c + Z.of_nat n <= horizon c < 2 ^ Z.of_nat levels ->
  (forall k u, 0 <= u <= steps c -> adds_at_most k u -> Z.abs (errors u) <= Z.of_nat k * each) ->
  whenever_within each (counted_from f n c seen) (tracks j (Z.of_nat levels * each) f c seen).
Proof.
  intros Each. induction n as [|n IH]; intros errors c seen Errs Room Small; [easy|].
  pose proof (has_started _ _ _ _ Errs). rewrite counted_step by lia.
  eapply whenever_then; [now apply whenever_noise|]. intros node Drawn. specialize (Drawn j).
  pose proof (tracks_step j (Z.of_nat levels * each) f errors c seen node Errs) as Step; cbn zeta in *.
  set (errors' := with_draw _ _ _) in Step.
  assert (Small' : forall k u, 0 <= u <= steps c + 1 -> adds_at_most k u -> Z.abs (errors' u) <= Z.of_nat k * each).
  { intros k u Hu Adds. unfold errors', with_draw.
    destruct (Z.eqb_spec u (steps c + 1)) as [->|]; [|apply Small; [lia|easy]].
    destruct k as [|k], Adds as [|Adds]; try lia.
    specialize (Small k _ (proj1 (kept_base (steps c) H)) Adds). lia. }
  destruct Step as [Errs' Tracks]; [apply Small', adds_digits; lia|].
  eapply whenever_then, Tracks. apply (IH errors'); auto. rewrite steps_after; cbn [after horizon]; lia.
Qed.

Theorem small_draws_give_accuracy : SmallDrawsGiveAccuracy.
Proof.
  intros f j n eps width discount steps each ? ? ?. pose proof (tree_levels_positive n).
  rewrite <- (start_tracks j _ f n eps), <- (Z2Nat.id (tree_levels n)) by lia.
  apply small_draws_from with (errors := fun _ => 0); auto using below_levels; [apply start_errs|]; nia.
Qed.
