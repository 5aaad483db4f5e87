(** The tails of the discrete Laplace law. *)
From DPStream Require Export Base.Laplace.

(** P(Z >= m). *)
Definition at_least (b : R) (m : Z) : R := expect b (fun z => indicator (m <= z)%Z).

Lemma at_least_range b m : 0 <= at_least b m <= 1.
Proof. apply expect_range; intros; apply indicator_range. Qed.

Lemma at_least_falls b m n : (m <= n)%Z -> at_least b n <= at_least b m.
Proof. intros. apply expect_le; auto with bounded. intros; indicators; lra || lia. Qed.

Lemma below_chance b m : expect b (fun z => indicator (z < m)%Z) = 1 - at_least b m.
Proof.
  enough (expect b (fun z => indicator (z < m)%Z) + at_least b m = 1) by lra.
  unfold at_least. rewrite <- expect_plus, <- (expect_const b 1) by auto with bounded.
  apply expect_ext; intros; indicators; lra || lia.
Qed.

Lemma expect_branch b m x y :
  expect b (fun z => if (m <=? z)%Z then x else y) = at_least b m * x + (1 - at_least b m) * y.
Proof.
  rewrite <- below_chance, <- !(Rmult_comm x), <- !(Rmult_comm y). unfold at_least.
  rewrite <- !expect_scal, <- expect_plus by auto with bounded.
  apply expect_ext; intros z. destruct (Z.leb_spec m z); indicators; lra || lia.
Qed.

Lemma at_least_step b m : at_least b m = laplace b m + at_least b (m + 1).
Proof.
  replace (laplace b m) with (expect b (fun z => indicator (z = m))).
  - unfold at_least. rewrite <- expect_plus by auto with bounded.
    apply expect_ext; intros; indicators; lra || lia.
  - rewrite (expect_point _ _ m), indicator_true; auto using indicator_false. ring.
Qed.

Theorem at_least_right b n : at_least b (Z.of_nat n) = decay b ^ n / (1 + decay b).
Proof.
  pose proof (decay_range b) as H. induction n.
  - set (q := decay b) in *.
    replace (q ^ 0 / (1 + q)) with ((1 - q) / (1 + q) / (1 - q) + 0 / (1 - q)) by (field; lra).
    apply sumZ_is, two_sided_limit; auto; intros n.
    + rewrite indicator_true, laplace_right by lia. fold q; ring.
    + rewrite indicator_false by lia. ring.
  - rewrite at_least_step, laplace_right in IHn. rewrite Nat2Z.inj_succ.
    eapply Rplus_eq_reg_l, eq_trans; [exact IHn|]. cbn [pow]. field; lra.
Qed.

Theorem at_least_left b n : at_least b (1 - Z.of_nat n) = 1 - decay b ^ n / (1 + decay b).
Proof.
  pose proof (decay_range b) as H. induction n.
  - change (1 - Z.of_nat 0)%Z with (Z.of_nat 1). rewrite at_least_right. field; lra.
  - replace (1 - Z.of_nat (S n))%Z with (- Z.of_nat n)%Z by lia.
    rewrite at_least_step, laplace_even, laplace_right, Z.add_comm.
    fold (1 - Z.of_nat n)%Z. rewrite IHn. cbn [pow]. field; lra.
Qed.

Theorem at_least_shift b m d : 0 < b -> at_least b (m - d) <= exp (IZR (Z.abs d) / b) * at_least b m.
Proof.
  intros Hb. eapply Rle_trans, (expect_shift b d); auto with bounded.
  - right; apply expect_ext; intros; indicators; lra || lia.
  - intros; apply indicator_range.
Qed.

Theorem below_shift b m d : 0 < b ->
  1 - at_least b (m - d) <= exp (IZR (Z.abs d) / b) * (1 - at_least b m).
Proof.
  intros Hb. rewrite <- !below_chance. eapply Rle_trans, (expect_shift b d); auto with bounded.
  - right; apply expect_ext; intros; indicators; lra || lia.
  - intros; apply indicator_range.
Qed.
