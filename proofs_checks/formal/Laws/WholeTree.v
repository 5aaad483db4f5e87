(** A whole tree costs what one path does: at each node, the new point leaves one child as it was. *)
From DPStream Require Export Laws.Plain Laws.SplitRule.

Section Tree.
Context {X : Type} (rule : split_rule) (side : list bool -> X -> bool).
Hypothesis Hbias : (0 < split_bias rule)%Z.
Let b := real_scale (split_scale rule).
Let Hb : 0 < b := real_scale_pos _.
Notation bias := (split_bias rule).
Notation tree levels node points := (run (split_tree rule side levels node points)).
Notation toward node turn := (filter (fun x => Bool.eqb (side node x) turn)).

Definition node_excess (node : list bool) (points : list X) : Z :=
  excess rule (Z.of_nat (length node)) (Z.of_nat (length points)).

Definition forks (l r : Random binary_tree) : Random binary_tree :=
  and_then l (fun l => and_then r (fun r => Sure (Fork l r))).

Lemma tree_plain levels : forall node points, plain (split_tree rule side levels node points).
Proof.
  induction levels; intros; constructor; [easy|]. intros a; cbn.
  destruct (a =? 1)%Z; auto 6 using @plain_bind, @plain_done.
Qed.

Lemma tree_chance levels node points E :
  let splits := split_chance b bias (node_excess node points) in
  let child turn := tree levels (turn :: node) (toward node turn points) in
  chance (tree (S levels) node points) E
  = splits * chance (forks (child false) (child true)) E + (1 - splits) * indicator (E Tip).
Proof.
  cbn zeta. unfold split_chance. rewrite <- expect_branch. apply expect_ext; intros z.
  cbn [answer keep bind]. fold (node_excess node points). generalize (Z.max (node_excess node points) (- bias)).
  intros w. destruct (Z.ltb_spec 0 (w + z)), (Z.leb_spec (1 - w) z); try lia; [|easy].
  apply (f_equal (fun m => chance m E)). eapply eq_trans; [apply run_plain, tree_plain|].
  unfold forks. f_equal. extensionality l. exact (run_plain _ _ (tree_plain _ _ _)).
Qed.

Lemma forks_ratio e (turn : bool) (child child' : bool -> Random binary_tree) E :
  child (negb turn) = child' (negb turn) ->
  (forall F, chance (child turn) F <= exp e * chance (child' turn) F) ->
  chance (forks (child false) (child true)) E <= exp e * chance (forks (child' false) (child' true)) E.
Proof.
  destruct turn; cbn; intros <- H.
  - rewrite <- (Rplus_0_l e). apply then_ratio; intros a; [rewrite exp_0; lra|].
    rewrite !chance_then. apply (H (fun r => E (Fork a r))).
  - rewrite <- (Rplus_0_r e). apply then_ratio; intros a; [apply H|rewrite exp_0; lra].
Qed.

Lemma child_excess node turn points :
  (node_excess (turn :: node) (toward node turn points) <= node_excess node points - bias)%Z.
Proof.
  assert (length (toward node turn points) <= length points)%nat.
  { induction points; cbn; [|destruct Bool.eqb; cbn]; lia. }
  unfold node_excess, excess. cbn [length]. lia.
Qed.

Lemma mixture_ratio e s x t y s' x' t' :
  0 <= y -> s * x <= exp e * (s' * x') -> t <= exp e * t' -> s * x + t * y <= exp e * (s' * x' + t' * y).
Proof. nra. Qed.

Lemma tree_ratios x levels : forall node before after E,
  let without := tree levels node (before ++ after) in
  let with_x := tree levels node (before ++ x :: after) in
  chance with_x E <= exp (loss_below b bias (node_excess node (before ++ after))) * chance without E /\
  chance without E <= exp (/ b) * chance with_x E.
Proof.
  pose proof (fun w => proj1 (loss_below_range b bias Hb Hbias w)) as Loss.
  cbn zeta. induction levels as [|levels IH]; intros.
  { split; apply ratio_free; auto using chance_nonneg with real; now right. }
  rewrite !tree_chance. set (w := node_excess node (before ++ after)).
  replace (node_excess node (before ++ x :: after)) with (w + 1)%Z
    by (unfold w, node_excess, excess; rewrite !app_length; cbn [length]; lia).
  set (child points turn := tree levels (turn :: node) (toward node turn points)).
  assert (Aside : child (before ++ x :: after) (negb (side node x)) = child (before ++ after) (negb (side node x))).
  { unfold child. rewrite !filter_app; cbn [filter]. now rewrite Bool.eqb_negb2. }
  assert (Along : forall points, toward node (side node x) (x :: points) = x :: toward node (side node x) points).
  { intros; cbn. now rewrite Bool.eqb_reflx. }
  pose proof (split_chance_rises b bias w). pose proof (split_chance_range b bias w).
  split; apply mixture_ratio; try apply indicator_range.
  - replace (loss_below b bias w) with
      (loss_below b bias w - loss_below b bias (w - bias) + loss_below b bias (w - bias)) by lra.
    apply ratio_mult; auto using chance_nonneg, split_step; [lra|].
    apply (forks_ratio _ _ (child _) (child _) _ Aside); intros F.
    eapply ratio_weaken; [apply loss_below_le, (child_excess node (side node x)); easy|apply chance_nonneg|].
    unfold child. rewrite !filter_app, Along. apply IH.
  - apply ratio_free; auto; lra.
  - rewrite <- (Rplus_0_l (/ b)). apply ratio_mult; rewrite ?exp_0; auto using chance_nonneg; try lra.
    apply (forks_ratio _ _ (child _) (child _) _ (eq_sym Aside)); intros F.
    unfold child. rewrite !filter_app, Along. apply IH.
  - now apply leaf_step.
Qed.
End Tree.

Theorem tree_is_private : TreeIsPrivate.
Proof.
  intros X rule side levels before x after Hbias; cbn zeta. pose proof (real_scale_pos (split_scale rule)).
  split; intros E; destruct (tree_ratios rule side Hbias x levels [] before after E) as [Up Down]; [|easy].
  split; [revert Down|revert Up]; apply ratio_weaken; auto using chance_nonneg, leaf_within_worst.
  now apply loss_below_range.
Qed.
