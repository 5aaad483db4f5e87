(** The definition of privacy can fail: with no noise at every ε, and with Laplace noise at any ε
    below the one that its law is charged. *)
From DPStream Require Export Game.Wrappers.

Lemma silence_bound noise eps : Private (tell noise) tt eps ->
  chance (run (noise 0%Z)) (eq 0%Z) <= exp eps * chance (run (noise 1%Z)) (eq 0%Z).
Proof.
  intros H%oblivious_if_private. destruct (H [] tt tt [] (fun o => 0%Z = hd 1%Z o)) as [Bound _].
  revert Bound. unfold run, tell; cbn [app feed]. rewrite !bind_assoc; cbn [bind].
  now rewrite !(map_chance _ (fun a : Z => [a])).
Qed.

Theorem no_noise_is_not_private eps : ~ Private (tell Done) tt eps.
Proof.
  intros H%silence_bound. cbn in H. rewrite indicator_true, indicator_false in H by easy. lra.
Qed.

Theorem laplace_costs_its_price b eps :
  Private (tell (fun value => ask (Laplace b value))) tt eps -> 1 / real_scale b <= eps.
Proof.
  intros H%silence_bound. unfold run in H; cbn [ask run_with scale_of answer] in H.
  rewrite !chance_draw, (expect_point _ _ 0%Z), (expect_point _ _ (-1)%Z) in H
    by (intros; apply indicator_false; lia).
  rewrite !chance_sure, !indicator_true in H by easy. unfold laplace in H; cbn in H.
  change (Pos.to_nat 1) with 1%nat in H. pose proof (decay_range (real_scale b)).
  set (mode := (1 - _) / _) in H. assert (0 < mode) by (apply Rdiv_lt_0_compat; lra).
  assert (One : 1 <= exp eps * decay (real_scale b)) by (apply Rmult_le_reg_l with mode; lra).
  rewrite decay_exp, <- exp_plus, <- exp_0 in One by apply real_scale_pos.
  apply Rnot_lt_le; intros Small. apply (Rle_not_lt _ _ One), exp_increasing. lra.
Qed.
