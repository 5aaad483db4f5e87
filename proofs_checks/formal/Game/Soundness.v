(** What fits the ledger is private. It is enough to bound the chance of one list of answers. There
    the whole future is known, so each threshold's noise can be raised, when it is drawn, by all
    that its tests will need. *)
From DPStream Require Export Game.Ledger.

(** The chance of exactly these answers, and this result. *)
Fixpoint along {A} (kept : secrets) (p : program A) (answers : list Z) (result : A) : R :=
  match p, answers with
  | Done a, [] => indicator (result = a)
  | Ask r next, a :: later => expect (real_scale (scale_of r))
      (fun z => indicator (answer kept r z = a) * along (keep kept r z) (next a) later result)
  | _, _ => 0
  end.

Lemma along_range {A} (p : program A) result : forall kept answers, 0 <= along kept p answers result <= 1.
Proof.
  induction p as [|r next IH]; intros kept [|a later]; cbn; try lra; [apply indicator_range|].
  apply expect_range; intros z. specialize (IH a (keep kept r z) later). indicators; lra.
Qed.

Lemma along_nonneg {A} (p : program A) result kept answers : 0 <= along kept p answers result.
Proof. apply along_range. Qed.

Lemma along_ask {A} kept r (next : Z -> program A) a later result : (forall z, keep kept r z = kept) ->
  along kept (Ask r next) (a :: later) result = odds kept r a * along kept (next a) later result.
Proof.
  intros H. unfold odds. rewrite Rmult_comm, <- expect_scal by auto with bounded.
  apply expect_ext; intros z. rewrite H; apply Rmult_comm.
Qed.

Fixpoint run_logged {A} (kept : secrets) (p : program A) : Random (list Z * A) :=
  match p with
  | Done a => Sure ([], a)
  | Ask r next => Draw (real_scale (scale_of r)) (fun z =>
      and_then (run_logged (keep kept r z) (next (answer kept r z)))
               (fun later => Sure (answer kept r z :: fst later, snd later)))
  end.

Lemma logged_results {A} (p : program A) E : forall kept,
  chance (run_with kept p) E = chance (run_logged kept p) (fun o => E (snd o)).
Proof.
  induction p as [|r next IH]; intros; [easy|]. apply expect_ext; intros z.
  rewrite mean_then. apply IH.
Qed.

Lemma logged_along {A} (p : program A) result : forall kept answers,
  chance (run_logged kept p) (eq (answers, result)) = along kept p answers result.
Proof.
  induction p as [|r next IH]; intros kept [|a later]; cbn [along run_logged];
    rewrite ?chance_sure, ?chance_draw; try (indicators; congruence).
  - rewrite <- (expect_const (real_scale (scale_of r)) 0). apply expect_ext; intros z.
    rewrite chance_then. now apply (chance_never _ (fun o => _ = (_ :: fst o, snd o))).
  - apply expect_ext; intros z. rewrite chance_then, <- IH. indicators.
    + subst a. rewrite Rmult_1_l. apply chance_ext; intros []; cbn; split; congruence.
    + rewrite Rmult_0_l. apply (chance_never _ (fun o => _ = (_ :: fst o, snd o))); congruence.
Qed.

(** ** The raises that the future will ask of the open thresholds *)

Record raise := { raised : Z; raise_scale : scale; raise_by : Z }.

Definition allowed (L : ledger) (r : raise) : Prop :=
  (0 <= raise_by r)%Z /\ exists d, L (raised r) = Some (raise_scale r, d).

Fixpoint amount (name : Z) (raises : list raise) : Z :=
  match raises with
  | [] => 0
  | r :: rest => (if raised r =? name then raise_by r else 0) + amount name rest
  end%Z.

Lemma amount_nonneg L name raises : Forall (allowed L) raises -> (0 <= amount name raises)%Z.
Proof. induction 1 as [|r ? []]; cbn; [|destruct (_ =? _)%Z]; lia. Qed.

Lemma amount_spent L name raises : L name = None -> Forall (allowed L) raises -> amount name raises = 0%Z.
Proof.
  intros Spent; induction 1 as [|r ? [_ []]]; cbn; [easy|].
  destruct (Z.eqb_spec (raised r) name); [congruence|easy].
Qed.

Section Soundness.
Variable upward : bool.

Fixpoint bill (raises : list raise) : R :=
  match raises with [] => 0 | r :: rest => prepaid upward (raise_scale r) (raise_by r) + bill rest end.

Lemma prepaid_plus b d d' : prepaid upward b (d + d') = prepaid upward b d + prepaid upward b d'.
Proof. destruct upward; cbn; [apply price_plus|lra]. Qed.

Lemma bill_nonneg L raises : Forall (allowed L) raises -> 0 <= bill raises.
Proof. induction 1 as [|r ? [H%(prepaid_range upward (raise_scale r))]]; cbn; lra. Qed.

Lemma settle L name b raises : Forall (allowed (record L name (Some (b, 0%Z)))) raises ->
  exists others, Forall (allowed L) others /\
    (forall n, n <> name -> amount n others = amount n raises) /\
    bill raises = bill others + prepaid upward b (amount name raises).
Proof.
  induction 1 as [|r rest [Hr [d Open]] _ (others & Allowed & Same & Bill)].
  - exists []. cbn. rewrite prepaid_0. repeat split; auto; lra.
  - unfold record in Open. cbn [amount bill]. destruct (Z.eqb_spec (raised r) name).
    + injection Open as -> _. exists others. rewrite prepaid_plus. repeat split; auto; [|lra].
      intros n ?. destruct (Z.eqb_spec (raised r) n); [congruence|]. now apply Same.
    + exists (r :: others). cbn. repeat split; [|intros; now rewrite Same|lra].
      constructor; auto. split; eauto.
Qed.

Definition lifted (d : Z) : Z := if upward then d else 0%Z.

Definition aligned (L : ledger) raises (kept kept' : secrets) : Prop := forall name b d,
  L name = Some (b, d) -> kept' name = (kept name + lifted (d + amount name raises))%Z.

Lemma ratio_product c e e' x y x' y' : ratio upward c x y -> ratio upward e x' y' -> e' = c + e ->
  0 <= x -> 0 <= y -> 0 <= x' -> 0 <= y' -> ratio upward e' (x * x') (y * y').
Proof. intros ? ? ->; destruct upward; intros; now apply ratio_mult. Qed.

Lemma ratio_open b e k (f g : Z -> R) : (0 <= k)%Z ->
  (forall z, 0 <= f z <= 1) -> (forall z, 0 <= g z <= 1) ->
  (forall z, ratio upward e (f z) (g (z + lifted k)%Z)) ->
  ratio upward (e + prepaid upward b k) (expect (real_scale b) f) (expect (real_scale b) g).
Proof.
  intros Hk Hf Hg H. pose proof (bounded_unit _ Hf). pose proof (bounded_unit _ Hg).
  unfold lifted in H. destruct upward; cbn in *.
  - eapply ratio_trans with (expect _ (fun z => g (z + k)%Z)).
    + rewrite <- expect_scal by auto using bounded_after.
      apply expect_le; auto using bounded_after with bounded.
    + replace k with (Z.abs k) at 1 by lia. apply expect_shift; auto using real_scale_pos. apply Hg.
  - rewrite Rplus_0_r, <- expect_scal by easy. apply expect_le; auto with bounded.
    intros z; specialize (H z). now rewrite Z.add_0_r in H.
Qed.

Lemma ratio_test b name value level d more a kept kept' : (0 <= d)%Z -> (0 <= more)%Z ->
  (a = 1 -> more = 0)%Z -> kept' name = (kept name + lifted (d + more))%Z ->
  ratio upward (if (a =? 1)%Z then price b d - prepaid upward b d else 0)
    (odds kept (Reaches b name value level) a) (odds kept' (Reaches b name (value + d) level) a).
Proof.
  intros Hd Hmore Yes Kept. set (m := (level + kept name - value)%Z).
  rewrite (odds_of_yes_or_no kept _ m), (odds_of_yes_or_no kept' _ (m + lifted (d + more) - d))
    by (intros z; cbn; f_equal; apply Bool.eq_iff_eq_true; rewrite !Z.leb_le; lia).
  unfold lifted. cbn [scale_of]. destruct (Z.eqb_spec a 1), upward; cbn.
  - rewrite Rminus_diag_eq, exp_0, Rmult_1_l by easy. apply at_least_falls; lia.
  - rewrite Rminus_0_r, Z.add_0_r. replace d with (Z.abs d) at 2 by lia.
    apply at_least_shift, real_scale_pos.
  - rewrite exp_0, Rmult_1_l. destruct (a =? 0)%Z; [|lra].
    apply Rplus_le_compat_l, Ropp_le_contravar, at_least_falls; lia.
  - rewrite exp_0, Rmult_1_l. destruct (a =? 0)%Z; [|lra].
    apply Rplus_le_compat_l, Ropp_le_contravar, at_least_falls; lia.
Qed.

Lemma within_along {A} L e (p p' : program A) result : within upward (agree 0) L e p p' ->
  forall answers, exists raises, Forall (allowed L) raises /\
    forall kept kept', aligned L raises kept kept' ->
      ratio upward (e - bill raises) (along kept p answers result) (along kept' p' answers result).
Proof.
  induction 1 as [L e a ? [<- Left] | cost L e r r' next next' Hr Hr' Cost _ IH | L e b name next next' _ IH
                 | L e b name d d' value ? level next next' Open Rise -> _ IHyes _ IHno].
  2-4: intros [|a later]; [exists []; split; [easy|]; intros; destruct upward; cbn; lra|].
  - exists []; split; [easy|]; intros.
    destruct upward; apply ratio_free; auto using along_nonneg; cbn; lra.
  - destruct (IH a later) as (raises & Allowed & Later). exists raises; split; [easy|]; intros.
    rewrite !along_ask by (now destruct r + destruct r').
    eapply ratio_product; auto using odds_nonneg, along_nonneg. ring.
  - destruct (IH a later) as (raises & Allowed & Later).
    destruct (settle _ _ _ _ Allowed) as (others & ? & Same & Bill).
    exists others; split; [easy|]; intros kept kept' Aligned.
    replace (e - bill others) with (e - bill raises + prepaid upward b (amount name raises)) by lra.
    cbn [along answer scale_of]. indicators.
    2:{ rewrite !(expect_ext _ (fun _ => 0 * _) (fun _ => 0)), expect_const by (intros; ring).
        destruct upward; cbn; lra. }
    apply ratio_open; eauto using amount_nonneg; intros z; rewrite !Rmult_1_l; try apply along_range.
    apply Later; intros n b' d. unfold record; cbn. destruct (Z.eqb_spec n name) as [->|].
    + now intros [= _ <-].
    + rewrite <- Same by easy. apply Aligned.
  - set (entry := if (a =? 1)%Z then None else Some (b, d')).
    set (c := if (a =? 1)%Z then price b d' - prepaid upward b d' else 0).
    assert (exists raises, Forall (allowed (record L name entry)) raises /\
      forall kept kept', aligned (record L name entry) raises kept kept' ->
        ratio upward (e + prepaid upward b d - prepaid upward b d' - c - bill raises)
          (along kept (next a) later result) (along kept' (next' a) later result))
      as (raises & Allowed & Later).
    { subst entry c. destruct (Z.eqb_spec a 1) as [->|]; [|rewrite Rminus_0_r; auto].
      replace (_ - (price b d' - _)) with (e + prepaid upward b d - price b d') by ring. auto. }
    exists (Build_raise name b (d' - d) :: raises). split.
    { constructor; [split; cbn; eauto; lia|]. revert Allowed. apply Forall_impl.
      intros r [? [x Hx]]; split; [easy|]. revert Hx. unfold record, entry.
      destruct (Z.eqb_spec (raised r) name) as [->|]; eauto.
      destruct (a =? 1)%Z; intros [= <-]; eauto. }
    intros kept kept' Aligned. rewrite !along_ask by easy.
    assert (Kept : kept' name = (kept name + lifted (d' + amount name raises))%Z).
    { rewrite (Aligned _ _ _ Open); cbn. rewrite Z.eqb_refl. do 2 f_equal; lia. }
    eapply (ratio_product c); auto using odds_nonneg, along_nonneg.
    + eapply ratio_test, Kept; eauto using amount_nonneg; [lia|]. intros ->.
      eapply amount_spent, Allowed. unfold record. now rewrite Z.eqb_refl.
    + apply Later; intros n b' x. unfold record, entry. destruct (Z.eqb_spec n name) as [->|].
      * destruct (a =? 1)%Z; now intros [= _ <-].
      * intros ->%Aligned; cbn. destruct (Z.eqb_spec name n); [congruence|easy].
    + cbn. generalize (prepaid_plus b d (d' - d)). rewrite Zplus_minus; lra.
Qed.
End Soundness.

Definition no_thresholds : ledger := fun _ => None.

Theorem ledger_is_sound {A} eps (p p' : program A) :
  (forall upward, within upward (agree 0) no_thresholds eps p p') ->
  Indistinguishable eps (run p) (run p').
Proof.
  intros H E. unfold run. rewrite !logged_results. apply indistinguishable_pointwise.
  intros [answers result]. rewrite !logged_along.
  split; [specialize (H true)|specialize (H false)];
    destruct (within_along _ _ _ _ _ result H answers) as (raises & Allowed & Bound);
    (eapply ratio_weaken, Bound; [|apply along_nonneg|easy]);
    [generalize (bill_nonneg true _ _ Allowed)|generalize (bill_nonneg false _ _ Allowed)]; lra.
Qed.

(** ** Programs that ask for Laplace noise alone *)

Inductive laplace_close {A} : R -> program A -> program A -> Prop :=
| close_done e a : 0 <= e -> laplace_close e (Done a) (Done a)
| close_ask e b v v' next next' :
    (forall a, laplace_close (e - IZR (Z.abs (v - v')) / real_scale b) (next a) (next' a)) ->
    laplace_close e (Ask (Laplace b v) next) (Ask (Laplace b v') next').

Corollary laplace_close_is_sound {A} eps (p p' : program A) :
  laplace_close eps p p' -> Indistinguishable eps (run p) (run p').
Proof.
  intros H. apply ledger_is_sound; intros upward.
  induction H; [now constructor|now apply within_laplace].
Qed.
