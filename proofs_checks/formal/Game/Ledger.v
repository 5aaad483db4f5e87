(** A ledger for two runs of a program, one without a row and one with it, that get the same answers.
    They must make the same requests but for the true values, and each difference is priced by its
    law. Game/Soundness.v shows that the total bounds the loss of privacy.

    The two ways of bounding one world by the other are priced apart. A row that raises a
    threshold's tests by d costs d/b either way. To bound the world without the row, the threshold
    is raised by d, which is paid at once. To bound the world with it, the yes pays. *)
From DPStream Require Export Game.Streams.

(** The thresholds that have not said yes: each one's scale, and the rise of its last test. *)
Definition ledger := Z -> option (scale * Z).
Definition record (L : ledger) name entry : ledger := fun n => if (n =? name)%Z then entry else L n.

Definition price (b : scale) (d : Z) : R := IZR d / real_scale b.

Lemma price_0 b : price b 0 = 0.
Proof. apply Rmult_0_l. Qed.

Lemma price_plus b d d' : price b (d + d') = price b d + price b d'.
Proof. unfold price. rewrite plus_IZR. apply Rdiv_plus_distr. Qed.

Lemma price_le b d d' : (d <= d')%Z -> price b d <= price b d'.
Proof. intros H%IZR_le. apply Rmult_le_compat_r; auto using real_scale_pos with real. Qed.

Lemma price_nonneg b d : (0 <= d)%Z -> 0 <= price b d.
Proof. rewrite <- (price_0 b). apply price_le. Qed.

(** The chance of one answer. *)
Definition odds (kept : secrets) (r : request) (a : Z) : R :=
  expect (real_scale (scale_of r)) (fun z => indicator (answer kept r z = a)).

Lemma odds_nonneg kept r a : 0 <= odds kept r a.
Proof. apply (expect_range _ _ 0 1); intros; apply indicator_range. Qed.

Lemma odds_of_yes_or_no kept r m a : (forall z, answer kept r z = Z.b2z (m <=? z)%Z) ->
  let yes := at_least (real_scale (scale_of r)) m in
  odds kept r a = if (a =? 1)%Z then yes else if (a =? 0)%Z then 1 - yes else 0.
Proof.
  intros H; cbn zeta. rewrite <- below_chance, <- (expect_const (real_scale (scale_of r)) 0).
  destruct (Z.eqb_spec a 1), (Z.eqb_spec a 0); apply expect_ext; intros z; rewrite H;
    destruct (Z.leb_spec m z); cbn [Z.b2z]; indicators; easy || lia.
Qed.

Definition memoryless (r : request) : Prop :=
  match r with Laplace _ _ | Split _ _ _ => True | _ => False end.

Section Ledger.
(** Whether it is the world without the row that is bounded by the other. *)
Variable upward : bool.

Definition ratio (e without with_row : R) : Prop :=
  if upward then without <= exp e * with_row else with_row <= exp e * without.

Definition prepaid (b : scale) (d : Z) : R := if upward then price b d else 0.

Lemma prepaid_0 b : prepaid b 0 = 0.
Proof. unfold prepaid; destruct upward; auto using price_0. Qed.

Lemma prepaid_range b d : (0 <= d)%Z -> 0 <= prepaid b d <= price b d.
Proof. intros H%(price_nonneg b). unfold prepaid; destruct upward; lra. Qed.

(** From ledger L and budget e, both programs end with results, a ledger and a budget that meet
    [post]. *)
Inductive within {A} (post : ledger -> R -> A -> A -> Prop) : ledger -> R -> program A -> program A -> Prop :=
| within_done L e a a' : post L e a a' -> within post L e (Done a) (Done a')
| within_ask (cost : Z -> R) L e r r' next next' :
    memoryless r -> memoryless r' ->
    (forall a kept kept', ratio (cost a) (odds kept r a) (odds kept' r' a)) ->
    (forall a, within post L (e - cost a) (next a) (next' a)) ->
    within post L e (Ask r next) (Ask r' next')
| within_open L e b name next next' :
    (forall a, within post (record L name (Some (b, 0%Z))) e (next a) (next' a)) ->
    within post L e (Ask (Threshold b name) next) (Ask (Threshold b name) next')
| within_test L e b name d d' value value' level next next' :
    L name = Some (b, d) -> (0 <= d <= d')%Z -> value' = (value + d')%Z ->
    within post (record L name None) (e + prepaid b d - price b d') (next 1%Z) (next' 1%Z) ->
    (forall a, a <> 1%Z ->
       within post (record L name (Some (b, d'))) (e + prepaid b d - prepaid b d') (next a) (next' a)) ->
    within post L e (Ask (Reaches b name value level) next) (Ask (Reaches b name value' level) next').

Lemma within_bind {A B} mid post L e (p p' : program A) (f f' : A -> program B) :
  within mid L e p p' -> (forall L e a a', mid L e a a' -> within post L e (f a) (f' a')) ->
  within post L e (bind p f) (bind p' f').
Proof.
  intros H Then. induction H; cbn;
    [auto|eapply within_ask|apply within_open|eapply within_test]; eauto.
Qed.

Lemma within_weaken {A} (post post' : ledger -> R -> A -> A -> Prop) L e p p' :
  within post L e p p' -> (forall L e a a', post L e a a' -> post' L e a a') -> within post' L e p p'.
Proof.
  intros H Then. induction H;
    [apply within_done|eapply within_ask|apply within_open|eapply within_test]; eauto.
Qed.

Lemma within_same {A} post L e r (next next' : Z -> program A) : memoryless r ->
  (forall a, within post L e (next a) (next' a)) -> within post L e (Ask r next) (Ask r next').
Proof.
  intros Hr H. apply (within_ask _ (fun _ => 0)); auto; intros; [|now rewrite Rminus_0_r].
  replace (odds kept' r a) with (odds kept r a) by now destruct r.
  unfold ratio; rewrite exp_0; destruct upward; lra.
Qed.

Lemma within_laplace {A} post L e b v v' (next next' : Z -> program A) :
  (forall a, within post L (e - price b (Z.abs (v - v'))) (next a) (next' a)) ->
  within post L e (Ask (Laplace b v) next) (Ask (Laplace b v') next').
Proof.
  apply (within_ask _ (fun _ => price b (Z.abs (v - v')))); try easy. intros a kept kept'.
  assert (Odds : forall k u, odds k (Laplace b u) a = laplace (real_scale b) (a - u)).
  { intros. unfold odds. rewrite (expect_point _ _ (a - u)%Z); cbn [answer scale_of].
    - rewrite indicator_true by lia; ring.
    - intros; apply indicator_false; lia. }
  rewrite !Odds. unfold ratio, price. destruct upward.
  - replace (Z.abs (v - v')) with (Z.abs (a - v - (a - v'))) by lia. apply laplace_ratio, real_scale_pos.
  - replace (Z.abs (v - v')) with (Z.abs (a - v' - (a - v))) by lia. apply laplace_ratio, real_scale_pos.
Qed.

(** A program that uses no threshold is free to run twice on the same values. *)
Inductive plain {A} : program A -> Prop :=
| plain_done a : plain (Done a)
| plain_ask r next : memoryless r -> (forall a, plain (next a)) -> plain (Ask r next).

Lemma plain_bind {A B} (p : program A) (f : A -> program B) :
  plain p -> (forall a, plain (f a)) -> plain (bind p f).
Proof. induction 1; cbn; auto using @plain_ask. Qed.

Lemma plain_each {A B} (f : A -> program B) items : (forall a, plain (f a)) -> plain (each f items).
Proof. intros H; induction items; cbn; auto 6 using @plain_done, @plain_bind. Qed.

Lemma plain_noisy b values : plain (noisy b values).
Proof. apply plain_each; intros. repeat constructor. Qed.

Lemma within_plain {A B} post L e (p : program A) (f f' : A -> program B) :
  plain p -> (forall a, within post L e (f a) (f' a)) -> within post L e (bind p f) (bind p f').
Proof. intros Hp H; induction Hp; cbn; auto using @within_same. Qed.
End Ledger.

(** The two runs give one result, and at least [rest] of the budget is left. *)
Definition agree {A} (rest : R) (_ : ledger) (e : R) (a a' : A) : Prop := a = a' /\ rest <= e.
