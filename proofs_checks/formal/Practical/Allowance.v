(** The bound on changes holds because no offer past the allowance is looked at. The bound on the
    cost holds because the search stops only once it is no worse than the goal with k charges. *)
From Coq Require Import ZArith QArith List Reals Lia.
From Coq Require Lqa Lra.
From DPStream Require Import Statements Model.Changes.
Local Open Scope Z_scope.

Lemma allowance_grows k level s t : 0 <= k -> 0 < level -> 0 <= s <= t ->
  allowed_changes k s level <= allowed_changes k t level.
Proof. intros. apply Z.mul_le_mono_nonneg_l, Z.log2_le_mono, Z.div_le_mono; nia. Qed.

Lemma shop_changes m price most offers : changed (whole m) <= swaps (whole m) ->
  Forall (fun o => changed o <= swaps o) offers -> forall best least,
  changed best <= most -> changed (shop m price most best least offers) <= most.
Proof.
  intros Whole. induction 1 as [|o ? ? _ IH]; intros; cbn [shop]; unfold is_out_of_reach.
  - destruct (Z.ltb_spec most (swaps (whole m))), Qle_bool; cbn; lia.
  - destruct (Z.ltb_spec most (swaps o)); cbn; [easy|]. do 2 (destruct Qle_bool; auto). apply IH; lia.
Qed.

Lemma chosen_changes k level changes c m :
  counts_fairly m -> changed (chosen k level changes c m) <= spare k level changes m.
Proof.
  intros [Whole Path]%Forall_cons_iff. unfold chosen. set (most := spare k level changes m).
  assert (0 <= most) by apply Z.le_max_r.
  assert (forall price, changed (best_buy m price most) <= most).
  { intros. unfold best_buy. destruct Qle_bool; [easy|now apply shop_changes]. }
  destruct c; [easy|]. destruct (Z.leb_spec (swaps (whole m)) most); [lia|easy].
Qed.

Theorem changes_are_within_allowance : ChangesAreWithinAllowance.
Proof.
  intros k level closes start t Hk Hlevel Closes. revert start.
  induction Closes as [|[c m] ? [Step Fair] _ IH]; intros; cbn in *; [lia|].
  eapply Z.le_trans; [apply IH|].
  generalize (chosen_changes k level start c m Fair) (allowance_grows k level _ _ Hk Hlevel Step).
  unfold spare; lia.
Qed.

Section Cost.
Import Lqa.
Local Open Scope Q_scope.
Variables (m : market) (price : Q) (k most : Z).
Hypotheses (Leads : leads_to_the_goal k m) (Price : 0 <= price) (Most : (1 <= k <= most)%Z).
Notation limit := (goal m + goal m * price * inject_Z k).

Lemma charge_range o : (0 <= swaps o <= k)%Z -> 0 <= charge m price o <= goal m * price * inject_Z k.
Proof.
  rewrite !Zle_Qle. unfold charge. change (inject_Z 0) with 0. destruct Leads as (_ & ? & _).
  assert (0 <= goal m * price) by nra. nra.
Qed.

Lemma stops_within o least : (0 <= swaps o <= k)%Z ->
  is_out_of_reach m price most o least = true -> least <= limit.
Proof.
  intros Swaps [?%Z.ltb_lt|?%Qle_bool_iff]%orb_prop; [lia|]. apply charge_range in Swaps; lra.
Qed.

Lemma best_buy_cost : cost (best_buy m price most) <= limit.
Proof.
  destruct Leads as ([Whole Path]%Forall_cons_iff & ? & ?). unfold best_buy.
  destruct Qle_bool eqn:Near.
  { apply Qle_bool_iff in Near. generalize (charge_range (Offer 1 0 0) ltac:(cbn; lia)).
    unfold charge; cbn [cost swaps]. change (inject_Z 1) with 1. lra. }
  assert (Least : cost (Offer 0 0 (standing m)) <= standing m) by apply Qle_refl.
  revert Least. generalize (Offer 0 0 (standing m)); intros best. generalize (standing m). revert best. clear Near.
  induction Path as [|o ? Swaps _ IH]; intros best least Least; cbn [shop];
    destruct is_out_of_reach eqn:Stop; try (apply stops_within in Stop; [lra|easy]).
  - apply charge_range in Whole; lra.
  - apply charge_range in Swaps. destruct Qle_bool; apply IH; lra.
Qed.
End Cost.

Theorem spare_changes_keep_cost_low : SpareChangesKeepCostLow.
Proof.
  intros k level changes c m Hk Leads Most Excess. unfold chosen. set (most := spare k level changes m) in *.
  assert (K : (0 < inject_Z k)%Q) by now rewrite Zlt_Qlt in Hk.
  destruct c.
  - eapply Qle_trans; [apply best_buy_cost with (k := k); [easy| |lia]|].
    + apply Qle_shift_div_l; [easy|Lqa.lra].
    + apply Qle_lteq; right. field. Lqa.lra.
  - destruct Leads as ([Whole _]%Forall_cons_iff & ? & ?).
    destruct (Z.leb_spec (swaps (whole m)) most); [Lqa.nra|lia].
Qed.

Section Logarithm.
Import Lra.

Theorem allowance_is_logarithmic : AllowanceIsLogarithmic.
Proof.
  intros k t level (Hk & Ht & Hlevel). unfold allowed_changes.
  set (q := (2 * level + t) ^ 2 / level ^ 2).
  assert (Four : 4 <= q) by (apply Z.div_le_lower_bound; nia).
  assert (Two : 2 <= Z.log2 q) by apply (Z.log2_le_mono 4), Four.
  split; [nia|].
  assert (Power : level ^ 2 * 2 ^ Z.log2 q <= (2 * level + t) ^ 2).
  { eapply Z.le_trans, (Z.mul_div_le _ (level ^ 2)); [|nia].
    apply Z.mul_le_mono_nonneg_l, Z.log2_spec; nia. }
  rewrite <- (Z2Nat.id (Z.log2 q)) in * by lia. set (n := Z.to_nat (Z.log2 q)) in *.
  apply IZR_le in Power, Hk, Ht. apply IZR_lt in Hlevel.
  rewrite !Z.pow_2_r, !mult_IZR, plus_IZR, mult_IZR, <- pow_IZR in Power. rewrite mult_IZR, <- INR_IZR_INZ.
  set (x := (2 + IZR t / IZR level)%R).
  replace (2 * IZR level + IZR t)%R with (IZR level * x)%R in Power by (unfold x; field; lra).
  assert (X : (0 < x)%R) by (assert (0 < / IZR level)%R by auto with real; unfold x; nra).
  assert (Square : (2 ^ n <= x * x)%R) by (apply Rmult_le_reg_l with (IZR level * IZR level)%R; nra).
  assert (Log : (INR n * ln 2 <= 2 * ln x)%R).
  { rewrite <- ln_pow by lra. replace (2 * ln x)%R with (ln (x * x)) by (rewrite ln_mult; lra).
    destruct Square as [| ->]; [left; apply ln_increasing; [apply pow_lt|]|]; lra. }
  pose proof ln_lt_2. apply Rmult_le_reg_r with (ln 2); [lra|].
  replace (2 * IZR k * (ln x / ln 2) * ln 2)%R with (IZR k * (2 * ln x))%R by (field; lra). nra.
Qed.
End Logarithm.
