(** The counters are private. Run them on two neighboring streams, with the same answers. Their
    requests differ only at the nodes that hold the new point, by 1 in one counter. Each such node
    is at least twice as long as the last, so there are at most [tree_levels] of them. *)
From DPStream Require Export Laws.Plain Counter.Marks.

Lemma feed_in_time c extra row rest : (steps c < horizon c)%Z ->
  run (feed step c ((extra, row) :: rest)) =
  and_then (add_noise (real_scale (node_noise c)) (node_sums c extra row)) (fun node =>
    let c' := after c extra row node in
    run (do later <- feed step c' rest; Done (Some (estimates c') :: later))).
Proof.
  intros H. cbn [feed]. now rewrite step_in_time, bind_assoc, run_plain, run_noisy by auto using plain_noisy.
Qed.

Lemma feed_too_late c stream : (horizon c <= steps c)%Z -> feed step c stream = Done (repeat None (length stream)).
Proof.
  intros H. induction stream as [|[] rest IH]; [easy|]. cbn [feed]. rewrite step_too_late by easy.
  cbn [bind]. now rewrite IH.
Qed.

Lemma released_first {A} e (p p' : program (list A)) first : Indistinguishable e (run p) (run p') ->
  Indistinguishable e (run (do later <- p; Done (first :: later))) (run (do later <- p'; Done (first :: later))).
Proof. rewrite !run_map. apply post_processing. Qed.

Local Open Scope Z_scope.

Lemma l1_one_entry d u : 0 <= d -> forall v fed,
  (forall j, Z.abs (entry u j - entry v j) <= if (j =? fed)%nat then d else 0) -> l1_distance u v <= d.
Proof.
  revert d; induction u as [|x u IH]; intros d Hd [|y v] fed H; try easy.
  pose proof (H O) as First. destruct fed as [|fed]; cbn in First |- *.
  - enough (l1_distance u v <= 0) by lia. apply (IH 0 (Z.le_refl 0) v O); intros j.
    specialize (H (S j)). now destruct (j =? 0)%nat.
  - specialize (IH d Hd v fed (fun j => H (S j))). lia.
Qed.

Section Neighbors.
(** The new point comes at step [arrival], and adds [point] to the counts. *)
Variables (arrival : Z) (point : nat -> Z) (fed : nat).
Hypothesis One_bit : forall j, 0 <= point j <= if (j =? fed)%nat then 1 else 0.

Definition marks_agree (u : Z) (m m' : mark) : Prop :=
  noisy_counts m' = noisy_counts m /\ length (exact_counts m') = length (exact_counts m) /\
  forall j, entry (exact_counts m') j = entry (exact_counts m) j + if arrival <=? u then point j else 0.

Record agree_but_for_point (c c' : counters) : Prop := {
  started : 0 <= steps c;
  same_steps : steps c' = steps c;
  same_horizon : horizon c' = horizon c;
  same_noise : node_noise c' = node_noise c;
  same_discount : discount c' = discount c;
  same_width : width c' = width c;
  same_estimates : estimates c' = estimates c;
  same_marks : forall u, kept_at (steps c) u -> marks_agree u (mark_at c u) (mark_at c' u)
}.

Definition holds_point (t : Z) : bool := (node_start t <? arrival) && (arrival <=? t).

Lemma one_step c c' extra row row' : agree_but_for_point c c' ->
  (forall j, entry (bits (width c + extra) row') j =
             entry (bits (width c + extra) row) j + if steps c + 1 =? arrival then point j else 0) ->
  length (node_sums c extra row) = length (node_sums c' extra row') /\
  l1_distance (node_sums c extra row) (node_sums c' extra row') <= Z.b2z (holds_point (steps c + 1)) /\
  forall node, agree_but_for_point (after c extra row node) (after c' extra row' node).
Proof.
  intros [Started Steps Horizon Noise Discount Width Estimates Marks] Rows.
  destruct (Marks _ (kept_present _ Started)) as (_ & Length & Present).
  destruct (Marks _ (kept_base _ Started)) as (Noisy & Base_length & Base).
  pose proof (node_start_range (steps c + 1) ltac:(lia)).
  assert (Next_length : length (next_exact c' extra row') = length (next_exact c extra row)).
  { unfold next_exact. now rewrite !length_entrywise, !length_bits, Steps, Width, Length. }
  assert (Next : forall j, entry (next_exact c' extra row') j =
    entry (next_exact c extra row) j + if arrival <=? steps c + 1 then point j else 0).
  { intros j. unfold next_exact. rewrite !entry_entrywise, Steps, Width, Present, Rows by easy.
    destruct (Z.leb_spec arrival (steps c)), (Z.leb_spec arrival (steps c + 1)),
      (Z.eqb_spec (steps c + 1) arrival); lia. }
  unfold node_sums. rewrite Steps. split; [|split].
  - now rewrite !(length_entrywise Z.sub), Next_length, Base_length.
  - apply l1_one_entry with (fed := fed); [now destruct holds_point|]. intros j.
    rewrite !(entry_entrywise Z.sub), Next, Base by easy. specialize (One_bit j).
    unfold holds_point. rewrite Z.ltb_antisym.
    destruct (Z.leb_spec arrival (node_start (steps c + 1))), (Z.leb_spec arrival (steps c + 1)),
      (j =? fed)%nat; cbn [negb andb Z.b2z]; lia.
  - intros node. split; rewrite ?steps_after; try lia; try (cbn; congruence).
    { cbn. now rewrite Steps, Discount, Estimates, Noisy. }
    intros u Kept. destruct (mark_at_after c extra row node u Kept) as [->|[Old ->]].
    + rewrite mark_at_now. rewrite <- Steps at 2. rewrite mark_at_now.
      split; [cbn; now rewrite Steps, Noisy|easy].
    + rewrite <- Steps in Kept.
      destruct (mark_at_after c' extra row' node u Kept) as [E|[_ ->]]; [destruct Old; lia|auto].
Qed.

(** At most [nodes] of those that close after t hold the point. *)
Definition nodes_left (horizon t : Z) (nodes : nat) : Prop :=
  forall v, t < v <= horizon -> node_start v < arrival -> horizon < node_size v * 2 ^ Z.of_nat nodes.

Lemma spend_node n t nodes : 0 <= t < n -> nodes_left n t nodes ->
  exists fewer, Z.of_nat nodes = Z.b2z (holds_point (t + 1)) + Z.of_nat fewer /\ nodes_left n (t + 1) fewer.
Proof.
  intros Ht H. destruct (holds_point (t + 1)) eqn:Holds.
  2:{ exists nodes; split; [easy|]. intros v Hv; apply H; lia. }
  apply andb_prop in Holds as [Before%Z.ltb_lt After%Z.leb_le].
  specialize (H (t + 1) ltac:(lia) Before). pose proof (node_start_range (t + 1) ltac:(lia)).
  destruct nodes as [|fewer]; [unfold node_size in H; cbn in H; lia|].
  exists fewer; split; [cbn [Z.b2z]; lia|]. intros v Hv Covers.
  destruct (nodes_nest v ltac:(lia) (t + 1) ltac:(lia)) as [_ Doubles].
  rewrite Nat2Z.inj_succ, Z.pow_succ_r in H by lia.
  generalize (Z.pow_nonneg 2 (Z.of_nat fewer)); nia.
Qed.

Definition feeds_within (nodes : nat) c c' stream stream' : Prop :=
  Indistinguishable (INR nodes / real_scale (node_noise c)) (run (feed step c stream)) (run (feed step c' stream')).

Lemma nodes_cost_nonneg nodes b : (0 <= INR nodes / real_scale b)%R.
Proof. apply Rle_mult_inv_pos; auto using pos_INR, real_scale_pos. Qed.

Lemma feeds_step nodes c c' extra row row' rest rest' :
  agree_but_for_point c c' -> nodes_left (horizon c) (steps c) nodes -> length rest = length rest' ->
  (forall j, entry (bits (width c + extra) row') j =
             entry (bits (width c + extra) row) j + if steps c + 1 =? arrival then point j else 0) ->
  (forall fewer d d', agree_but_for_point d d' -> nodes_left (horizon d) (steps d) fewer ->
     steps d = steps c + 1 -> width d = (width c + extra)%nat -> feeds_within fewer d d' rest rest') ->
  feeds_within nodes c c' ((extra, row) :: rest) ((extra, row') :: rest').
Proof.
  intros Agree Left Length Rows Later. unfold feeds_within.
  destruct (one_step c c' extra row row' Agree Rows) as (Same & Distance & After).
  destruct Agree as [Started Steps Horizon Noise _ _ _ _].
  destruct (Z_lt_le_dec (steps c) (horizon c)).
  2:{ rewrite !feed_too_late by lia. cbn [length]. rewrite Length. apply indistinguishable_refl, nodes_cost_nonneg. }
  destruct (spend_node (horizon c) (steps c) nodes ltac:(lia) Left) as (fewer & Spent & Still).
  rewrite !feed_in_time, Noise, INR_IZR_INZ, Spent, plus_IZR, Rdiv_plus_distr, <- INR_IZR_INZ by lia.
  apply composition.
  - eapply indistinguishable_weaken, add_noise_private; auto using real_scale_pos.
    apply Rmult_le_compat_r, IZR_le; auto using real_scale_pos with real.
  - intros node; cbn zeta. rewrite (same_estimates _ _ (After node)).
    now apply released_first, (Later fewer _ _ (After node)).
Qed.

Lemma away_from_point stream : forall nodes c c',
  agree_but_for_point c c' -> nodes_left (horizon c) (steps c) nodes -> arrival <= steps c ->
  feeds_within nodes c c' stream stream.
Proof.
  induction stream as [|[extra row] rest IH]; intros; [apply indistinguishable_refl, nodes_cost_nonneg|].
  apply feeds_step; auto; intros; [destruct (Z.eqb_spec (steps c + 1) arrival); lia|].
  apply IH; auto; lia.
Qed.
End Neighbors.

Lemma at_point c extra fed rest : 0 <= steps c ->
  feeds_within (Z.to_nat (tree_levels (horizon c))) c c ((extra, None) :: rest) ((extra, Some fed) :: rest).
Proof.
  intros Started. set (point := entry (bits (width c + extra) (Some fed))).
  assert (One_bit : forall j, 0 <= point j <= if (j =? fed)%nat then 1 else 0).
  { intros j. unfold point, bits. rewrite entry_table. now destruct (j <? _)%nat, (j =? fed)%nat. }
  apply (feeds_step (steps c + 1) point fed); auto.
  - split; auto. intros u [Hu _]. repeat split. intros j. destruct (Z.leb_spec (steps c + 1) u); lia.
  - intros v Hv _. generalize (below_levels (horizon c)) (node_start_range v). unfold node_size; nia.
  - intros j. rewrite Z.eqb_refl. unfold bits at 2. rewrite entry_table. now destruct (j <? _)%nat.
  - intros. apply (away_from_point (steps c + 1) point fed); auto; lia.
Qed.

Lemma counters_oblivious before extra fed rest : forall c, 0 <= steps c ->
  feeds_within (Z.to_nat (tree_levels (horizon c))) c c
    (before ++ (extra, None) :: rest) (before ++ (extra, Some fed) :: rest).
Proof.
  induction before as [|[more row] before IH]; intros c Started; [now apply at_point|].
  unfold feeds_within. destruct (Z_lt_le_dec (steps c) (horizon c)).
  - cbn [app]. rewrite !feed_in_time, <- (Rplus_0_l (_ / _)) by easy.
    apply composition; [apply indistinguishable_refl, Rle_refl|]. intros node.
    apply released_first, (IH (after c more row node)). rewrite steps_after; lia.
  - rewrite !feed_too_late, !app_length by easy. apply indistinguishable_refl, nodes_cost_nonneg.
Qed.

Local Open Scope R_scope.

Lemma start_noise n eps width discount :
  real_scale (node_noise (start n eps width discount)) = IZR (tree_levels n) / real_scale eps.
Proof.
  unfold real_scale; cbn [start node_noise numerator denominator].
  rewrite Pos2Z.inj_mul, Z2Pos.id, mult_IZR by apply tree_levels_positive.
  field; split; now apply not_0_IZR.
Qed.

Theorem counter_is_private n eps width discount :
  Private step (start n eps width discount) (real_scale eps).
Proof.
  pose proof (real_scale_pos eps). apply private_if_oblivious; [lra|]. intros before extra fed rest.
  eapply indistinguishable_weaken, counters_oblivious; [|easy].
  pose proof (tree_levels_positive n) as Levels. rewrite start_noise, INR_IZR_INZ; cbn [start horizon].
  rewrite Z2Nat.id by lia. apply IZR_lt in Levels. right; field; lra.
Qed.
