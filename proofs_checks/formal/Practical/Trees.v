(** One more row is in at most one node at each depth. Its count never grows down the tree, so the
    split rule's bound along a path pays for all the splits, and one entry for the leaves. *)
From DPStream Require Export Practical.Totals.
From DPStream Require Import Laws.SplitRule.

Section Trees.
Context {Row Box : Type} (upward : bool) (r : rules) (l : layout Row Box).
Notation rule := (tree_rule r).
Notation b := (real_scale (split_scale rule)).
Notation bias := (split_bias rule).
Notation node := (Box * list Row)%type.
Hypothesis Hbias : (0 < bias)%Z.
Let Hb : 0 < b := real_scale_pos _.

(** The most that is left to pay, from a node of excess w down. Upward it is the leaf that costs,
    and otherwise the splits. *)
Definition to_pay (w : Z) : R := if upward then / b else loss_below b bias w.

Lemma to_pay_range w : 0 <= to_pay w <= worst_path_loss b bias.
Proof.
  unfold to_pay; destruct upward; [|now apply loss_below_range].
  split; [auto with real|now apply leaf_within_worst].
Qed.

Lemma to_pay_le w w' : (w <= w')%Z -> to_pay w <= to_pay w'.
Proof. unfold to_pay; destruct upward; [lra|now apply loss_below_le]. Qed.

Lemma split_ratio depth n a kept kept' : let w := excess rule depth n in
  ratio upward (if (a =? 1)%Z then to_pay w - to_pay (w - bias) else to_pay w)
    (odds kept (Split rule depth n) a) (odds kept' (Split rule depth (n + 1)) a).
Proof.
  intros w.
  rewrite (odds_of_yes_or_no kept _ (1 - Z.max w (- bias))),
          (odds_of_yes_or_no kept' _ (1 - Z.max (w + 1) (- bias)))
    by (intros z; cbn [answer]; f_equal; apply Bool.eq_iff_eq_true;
        rewrite Z.ltb_lt, Z.leb_le; unfold w, excess; lia).
  cbn [scale_of]. fold (split_chance b bias w) (split_chance b bias (w + 1)).
  generalize (split_chance_rises b bias w) (split_chance_range b bias w) (to_pay_range w).
  unfold to_pay. destruct (a =? 1)%Z, (a =? 0)%Z, upward; cbn [ratio]; intros;
    auto using split_step, leaf_step; apply ratio_free; lra.
Qed.

(** The same box, with one more row than at most [top]. *)
Definition one_more_row (top : Z) (n n' : node) : Prop :=
  fst n' = fst n /\ (count (snd n) <= top)%Z /\ exists x, Add x (snd n) (snd n').

Lemma count_added (x : Row) rows rows' : Add x rows rows' -> count rows' = (count rows + 1)%Z.
Proof. intros H%Add_length. unfold count; lia. Qed.

Lemma count_filter (f : Row -> bool) rows : (count (filter f rows) <= count rows)%Z.
Proof. unfold count. induction rows as [|x]; cbn [filter]; [|destruct (f x)]; cbn [length]; lia. Qed.

Lemma halved_one_off top nodes nodes' : one_off (one_more_row top) nodes nodes' ->
  forall cut, one_off (one_more_row top) (halved l cut nodes) (halved l cut nodes').
Proof.
  induction 1 as [|[whole rows] [? rows'] ? (Box' & Top & x & Added)|[]]; intros cut; cbn in *.
  - constructor.
  - subst. generalize (Add_filter (is_upper l cut whole) _ _ _ Added).
    generalize (Add_filter (fun x => negb (is_upper l cut whole x)) _ _ _ Added).
    destruct (is_upper l cut whole x); cbn;
      [intros -> ?; apply off_later|intros ? ->]; apply off_here; repeat split; cbn; eauto;
      now eapply Z.le_trans; [apply count_filter|].
  - now do 2 apply off_later.
Qed.

Notation question depth := (fun n : node => Split rule depth (count (snd n))).

Lemma plain_sift depth nodes : plain (sift (question depth) nodes).
Proof.
  induction nodes; repeat constructor; intros. apply plain_bind; [easy|]. intros []; constructor.
Qed.

Lemma plain_grow levels : forall depth cut nodes, plain (grow r l levels depth cut nodes).
Proof.
  induction levels; intros; [constructor|]. apply plain_bind; [apply plain_sift|]; intros [].
  apply plain_bind; auto using @plain_done.
Qed.

Lemma sift_within L rest e top depth nodes nodes' :
  one_off (one_more_row top) nodes nodes' -> rest + to_pay (excess rule depth top) <= e ->
  within upward (fun L' e' o o' => L' = L /\ exists top,
      one_off (one_more_row top) (fst o) (fst o') /\ snd o' = snd o /\
        rest + to_pay (excess rule (depth + 1) top) <= e' \/
      fst o' = fst o /\ one_off (one_more_row top) (snd o) (snd o') /\ rest <= e')
    L e (sift (question depth) nodes) (sift (question depth) nodes').
Proof.
  intros Off Enough. induction Off as [|n n' others (Same & Top & x & Added)|n ? ? _ IH]; cbn [sift].
  - constructor. split; [easy|exists top; right]. repeat split; [constructor|].
    generalize (to_pay_range (excess rule depth top)); lra.
  - rewrite (count_added _ _ _ Added). set (c := count (snd n)) in *.
    eapply within_ask; [easy|easy|intros; apply split_ratio|]; intros a; cbn [bind].
    apply within_plain; [apply plain_sift|]; intros [splits finished].
    assert (to_pay (excess rule depth c) <= to_pay (excess rule depth top))
      by (apply to_pay_le; unfold excess; lia).
    assert (one_more_row c n n') by (repeat split; eauto using Z.le_refl).
    constructor. split; [easy|exists c].
    replace (excess rule (depth + 1) c) with (excess rule depth c - bias)%Z by (unfold excess; ring).
    destruct (a =? 1)%Z; [left|right]; repeat split; try (now apply off_here); lra.
  - apply within_same; [easy|]; intros a; cbn [bind]. eapply within_bind; [apply IH|].
    intros ? ? [] [] (-> & top' & Cases). constructor. split; [easy|exists top'].
    cbn [fst snd] in Cases. destruct Cases as [(? & -> & ?)|(-> & ? & ?)]; [left|right];
      destruct (a =? 1)%Z; repeat split; auto; now apply off_later.
Qed.

Definition one_node_gains (nodes nodes' : list node) : Prop :=
  exists top, one_off (one_more_row top) nodes nodes'.

Lemma grow_within L rest levels : forall e top depth cut nodes nodes',
  one_off (one_more_row top) nodes nodes' -> rest + to_pay (excess rule depth top) <= e ->
  within upward (leaves_at_least L rest one_node_gains) L e
    (grow r l levels depth cut nodes) (grow r l levels depth cut nodes').
Proof.
  induction levels as [|levels IH]; intros * Off Enough; cbn [grow].
  - constructor. repeat split; [|now exists top]. generalize (to_pay_range (excess rule depth top)); lra.
  - eapply within_bind; [eapply sift_within; eassumption|].
    intros ? ? [splits finished] [splits' finished'] (-> & top' & Cases). cbn [fst snd] in Cases.
    destruct Cases as [(Deeper & -> & ?)|(-> & ? & ?)].
    + rewrite (one_off_length _ _ _ Deeper).
      eapply within_bind; [eapply IH; eauto using halved_one_off|].
      intros ? ? ? ? (-> & ? & last & ?). constructor. repeat split; auto.
      exists last. now apply one_off_back.
    + apply within_plain; [apply plain_grow|]; intros. constructor. repeat split; auto.
      exists top'. now apply one_off_front.
Qed.

Lemma plain_leaves ripe : plain (release_leaves r l ripe).
Proof. unfold release_leaves; auto using @plain_bind, @plain_done, plain_grow, plain_totals. Qed.

Definition leaves_cost : R := worst_path_loss b bias + price (leaf_noise r) ENTRY.

Lemma leaves_cost_nonneg : 0 <= leaves_cost.
Proof. generalize (to_pay_range 0) (price_nonneg (leaf_noise r) ENTRY ltac:(easy)); unfold leaves_cost; lra. Qed.

Theorem leaves_within L rest e ripe ripe' :
  bounds_each_row l -> one_node_gains ripe ripe' -> rest + leaves_cost <= e ->
  within upward (leaves_at_least L rest eq) L e (release_leaves r l ripe) (release_leaves r l ripe').
Proof.
  intros Bounded [top Off] Enough. eapply within_bind.
  { eapply (grow_within L (rest + price (leaf_noise r) ENTRY)); [exact Off|].
    generalize (to_pay_range (excess rule 0 top)). unfold leaves_cost in Enough; lra. }
  intros ? ? leaves leaves' (-> & ? & last & Leaves). eapply within_bind.
  - apply totals_within; [|eassumption]. apply (one_off_map _ _ _ _ _ Leaves).
    intros n n' (-> & _ & x & Added). exists (leaf_entry l (fst n) x).
    split; [now apply Add_map|apply Bounded].
  - intros ? ? ? ? (-> & ? & ->). constructor. repeat split; auto. f_equal.
    clear - Leaves. induction Leaves as [|? ? ? []|]; cbn; congruence.
Qed.
End Trees.
