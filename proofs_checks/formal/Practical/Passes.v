(** In a pass the row is in one cell, or in one new pool and then at most one node and one leaf.
    Nothing is kept from pass to pass, so their costs add. Where the row goes is read off the ledger's
    lemmas, whose prices play no part in that. *)
From DPStream Require Export Practical.Pools.
From DPStream Require Import Model.Passes.

Section SameAnswers.
Context {A : Type}.

Lemma replay_ask r (next : Z -> program A) a later :
  snd (replay (Ask r next) (a :: later)) = snd (replay (next a) later).
Proof. cbn. now destruct replay. Qed.

Lemma same_done (a a' : A) (P : A -> A -> Prop) : given_same_answers (Done a) (Done a') P <-> P a a'.
Proof. split; [intros H; now apply (H [])|]. now intros ? [] ? ? [= <-] [= <-]. Qed.

Lemma same_ask r r' (next next' : Z -> program A) P :
  given_same_answers (Ask r next) (Ask r' next') P <-> forall a, given_same_answers (next a) (next' a) P.
Proof.
  split; [intros H a later ? ? ? ?; apply (H (a :: later)); now rewrite replay_ask|].
  intros H [|a later] ? ?; [easy|]. rewrite !replay_ask. apply H.
Qed.

(** The programs make as many requests, and end with related results. *)
Inductive in_step (P : A -> A -> Prop) : program A -> program A -> Prop :=
| step_done a a' : P a a' -> in_step P (Done a) (Done a')
| step_ask r r' next next' : (forall a, in_step P (next a) (next' a)) -> in_step P (Ask r next) (Ask r' next').

Lemma in_step_same P p p' : in_step P p p' -> given_same_answers p p' P.
Proof. induction 1; [now apply same_done|now apply same_ask]. Qed.

Lemma in_step_refl p : in_step eq p p.
Proof. induction p; now constructor. Qed.

Lemma within_in_step upward post (P : A -> A -> Prop) L e p p' :
  within upward post L e p p' -> (forall L e a a', post L e a a' -> P a a') -> in_step P p p'.
Proof.
  intros H Then; induction H; constructor; eauto. intros a. destruct (Z.eq_dec a 1) as [->|]; auto.
Qed.

Lemma within_knowing upward post P L e (p p' : program A) :
  within upward post L e p p' -> given_same_answers p p' P ->
  within upward (fun L e a a' => post L e a a' /\ P a a') L e p p'.
Proof.
  induction 1; rewrite ?same_done, ?same_ask; intros;
    [apply within_done|eapply within_ask|apply within_open|eapply within_test]; eauto.
Qed.
End SameAnswers.

Lemma in_step_bind {A B} (P : A -> A -> Prop) (Q : B -> B -> Prop) p p' f f' :
  in_step P p p' -> (forall a a', P a a' -> in_step Q (f a) (f' a')) -> in_step Q (bind p f) (bind p' f').
Proof. intros H Then; induction H; cbn; auto using @step_ask. Qed.

Lemma totals_in_step b width groups : forall groups', length groups' = length groups ->
  in_step eq (noisy_totals b width groups) (noisy_totals b width groups').
Proof.
  assert (Total : forall g g', in_step eq (noisy b (vector_sum width g)) (noisy b (vector_sum width g'))).
  { induction width as [|? IH]; constructor; [easy|]. intros. eapply in_step_bind; [apply IH|].
    intros ? ? ->. apply in_step_refl. }
  induction groups as [|? ? IH]; intros [] [=]; [now constructor|].
  eapply in_step_bind; [apply Total|]; intros ? ? ->.
  eapply in_step_bind; [now apply IH|]; intros ? ? ->. apply in_step_refl.
Qed.

Section Stages.
Context {Row Box : Type} (r : rules) (l : layout Row Box).
Hypothesis Hbias : (0 < split_bias (tree_rule r))%Z.
Notation gains := (one_off (@gains_a_row Row Box)).

Lemma gains_iff nodes nodes' : gains nodes nodes' <-> one_node_gains nodes nodes'.
Proof.
  split.
  - induction 1 as [|n ? ? []|? ? ? _ [top]]; [exists 0%Z; constructor| |exists top; now apply off_later].
    exists (count (snd n)). apply off_here. now repeat split.
  - intros [top H]. induction H as [|? ? ? (? & _ & ?)|]; now constructor.
Qed.

Fixpoint pooled (region : nat) (boxes : list Box) (held : list Row) :=
  match boxes with
  | [] => []
  | box :: boxes => (box, filter (fun x => Nat.eqb (region_of l x) region) held) :: pooled (S region) boxes held
  end.

Lemma joined_new held boxes : forall i, joined l i boxes [] held = map new_pool (pooled i boxes held).
Proof. induction boxes as [|? ? IH]; intros; cbn; now rewrite ?IH. Qed.

Lemma pooled_gains x held held' boxes : Add x held held' -> forall i,
  gains (pooled i boxes held) (pooled i boxes held') /\
  ((region_of l x < i)%nat -> pooled i boxes held' = pooled i boxes held).
Proof.
  intros Added. induction boxes as [|box boxes IH]; intros i; cbn; [repeat constructor|].
  destruct (IH (S i)) as [Later Past]. generalize (Add_filter (fun x => (region_of l x =? i)%nat) _ _ _ Added).
  destruct (Nat.eqb_spec (region_of l x) i); [intros|intros ->]; split; try lia.
  - rewrite Past by lia. apply off_here. split; cbn; eauto.
  - now apply off_later.
  - intros. now rewrite Past by lia.
Qed.

Lemma new_calm L (nodes : list (Box * list Row)) : forall i, calm r L i (map new_pool nodes).
Proof. now induction nodes. Qed.

Lemma new_pools_within upward L rest e nodes nodes' : gains nodes nodes' -> rest + price (pool_noise r) 1 <= e ->
  within upward (fun _ e' o o' => rest <= e' /\ gains (snd o) (snd o')) L e
    (tested r 0 (map new_pool nodes)) (tested r 0 (map new_pool nodes')).
Proof.
  intros Off Enough. eapply within_weaken.
  - apply (tested_waiting upward r rest 0); [easy| |rewrite prepaid_0; lra]. generalize 0%nat.
    induction Off as [|[] [] ? (Same & x & ?)|]; intros; cbn in *; subst;
      [constructor|eapply waits_here|now apply waits_later]; now eauto using new_calm.
  - intros ? ? ? ? (_ & [(_ & -> & ?)|(_ & _ & ?%gains_iff & ?)]); split; auto using one_off_refl.
    generalize (prepaid_range upward (pool_noise r) 1 ltac:(easy)); lra.
Qed.

Lemma forest_within upward L rest e nodes nodes' : gains nodes nodes' ->
  rest + worst_path_loss (real_scale (split_scale (tree_rule r))) (split_bias (tree_rule r)) <= e ->
  within upward (fun _ e' o o' => rest <= e' /\ gains o o') L e
    (grow r l (max_depth r) 0 0 nodes) (grow r l (max_depth r) 0 0 nodes').
Proof.
  intros [top Off]%gains_iff Enough. eapply within_weaken.
  - eapply (grow_within upward r l Hbias L rest); [exact Off|].
    generalize (to_pay_range upward r Hbias (excess (tree_rule r) 0 top)); lra.
  - now intros ? ? ? ? (_ & ? & ?%gains_iff).
Qed.
End Stages.

Section Costs.
Context (a : accounting) (Adds : adds_along_a_chain a) (Prices : prices_each_stage a) {Row Box : Type}.

Definition costs {A} (P : A -> A -> Prop) e (p p' : program A) := laws_within a e p p' /\ in_step P p p'.

Lemma costs_done {A} (P : A -> A -> Prop) e x x' : 0 <= e -> P x x' -> costs P e (Done x) (Done x').
Proof. split; [now apply Adds|now constructor]. Qed.

Lemma costs_bind {A B} P (Q : B -> B -> Prop) c e (p p' : program A) f f' : costs P c p p' ->
  (forall x x', P x x' -> costs Q (e - c) (f x) (f' x')) -> costs Q e (bind p f) (bind p' f').
Proof.
  intros [First Step] Then. split; [|eapply in_step_bind; [exact Step|apply Then]].
  replace e with (c + (e - c)) by ring. apply Adds; [easy|].
  intros answers x x' ? ?. apply Then. eapply in_step_same; eauto.
Qed.

Lemma costs_nothing {A B} (stage : list A -> program B) gain c items :
  stage_costs a stage gain c -> costs eq 0 (stage items) (stage items).
Proof. intros H. split; [apply H|apply in_step_refl]. Qed.

Lemma totals_cost b width groups groups' : one_off (one_more (entry_fits a)) groups groups' ->
  costs eq (noise_cost a b) (noisy_totals b width groups) (noisy_totals b width groups').
Proof. intros Off. split; [now apply Prices|eapply totals_in_step, one_off_length, Off]. Qed.

Section Pass.
Variables (r : rules) (l : layout Row Box) (e : R).
Hypotheses (Fit : entries_fit a l) (Close : close_costs_at_most a r e).
Let Hbias := proj1 Close.
Let Totals := proj1 Prices.
Let Tests := proj1 (proj2 Prices Row Box r l Hbias).
Let Forest := proj2 (proj2 Prices Row Box r l Hbias).
Let same_close (o o' : state Row Box * option (@close Box)) := snd o = snd o'.

Lemma cell_cost now cell entry entries entries' held : Add (cell, entry) entries entries' -> entry_fits a entry ->
  costs same_close e (flush r l (State now true 0 0 entries held [])) (flush r l (State now true 0 0 entries' held [])).
Proof.
  intros. unfold flush; cbn [in_epoch steps Practical.entries Practical.held pools]. rewrite joined_new.
  eapply costs_bind; [eapply totals_cost, cells_one_off; eauto using seq_NoDup|]; intros ? ? ->.
  eapply costs_bind; [apply (costs_nothing _ _ _ _ Tests)|]; intros ? [] ->.
  eapply (costs_bind eq _ 0); [|intros ? ? ->; apply costs_done; [destruct Close; lra|easy]].
  eapply costs_bind; [apply (costs_nothing _ _ _ _ Forest)|]; intros ? ? ->.
  eapply costs_bind; [apply (costs_nothing _ _ _ _ (Totals _ _))|]; intros ? ? ->.
  apply costs_done; [lra|easy].
Qed.

Lemma leaves_cost ripe ripe' : one_off gains_a_row ripe ripe' ->
  costs eq (tree_cost a (tree_rule r) + noise_cost a (leaf_noise r)) (release_leaves r l ripe) (release_leaves r l ripe').
Proof.
  intros Off. eapply (costs_bind (one_off gains_a_row)).
  { split; [now apply Forest|].
    eapply within_in_step; [eapply (forest_within r l Hbias true no_thresholds 0), Rle_refl; easy|now intros ? ? ? ? []]. }
  intros leaves leaves' Leaves. eapply costs_bind.
  - apply totals_cost, (one_off_map _ _ _ _ _ Leaves). intros n n' (-> & x & Added).
    exists (leaf_entry l (fst n) x). split; [now apply Add_map|apply Fit].
  - intros ? ? ->. apply costs_done; [lra|]. f_equal.
    clear - Leaves. induction Leaves as [|? ? ? []|]; cbn; congruence.
Qed.

Lemma held_cost now x entries held held' : Add x held held' ->
  costs same_close e (flush r l (State now true 0 0 entries held [])) (flush r l (State now true 0 0 entries held' [])).
Proof.
  intros Added. unfold flush; cbn [in_epoch steps Practical.entries Practical.held pools]. rewrite !joined_new.
  destruct (pooled_gains l _ _ _ (regions l) Added 0%nat) as [Off _].
  eapply costs_bind; [apply (costs_nothing _ _ _ _ (Totals _ _))|]; intros ? ? ->.
  eapply (costs_bind (fun o o' => one_off gains_a_row (snd o) (snd o'))).
  { split; [now apply Tests|].
    eapply within_in_step; [eapply (new_pools_within r true no_thresholds 0), Rle_refl; easy|now intros ? ? ? ? []]. }
  intros [] [] Ripe. eapply costs_bind; [apply leaves_cost, Ripe|]; intros ? ? ->.
  apply costs_done; [destruct Close; lra|easy].
Qed.

Lemma pass_cost before x after :
  costs eq e (pass r l (before ++ None :: after)) (pass r l (before ++ Some x :: after)).
Proof.
  assert (Added : Add x (points (before ++ None :: after)) (points (before ++ Some x :: after))).
  { unfold points. rewrite !flat_map_app. apply Add_app. }
  unfold pass. rewrite !app_length; cbn [length].
  eapply (costs_bind same_close _ e); [|intros [] [] ?; apply costs_done; [lra|easy]].
  generalize (Add_filter (is_held l) _ _ _ Added) (Add_filter (fun x => negb (is_held l x)) _ _ _ Added).
  destruct (is_held l x); cbn [negb]; [intros ? ->; eapply held_cost; eauto|intros -> Placed].
  eapply cell_cost; [apply (Add_map (fun x => (cell_of l x, cell_entry l x)) _ _ _ Placed)|apply Fit].
Qed.
End Pass.
End Costs.

Theorem passes_cost_their_shares : PassesCostTheirShares.
Proof.
  intros a Row Box laws shares c plan before x after Adds Prices Fit Hc Sum Closes on.
  enough (H : costs a eq c (on None) (on (Some x))) by (split; [|apply in_step_same]; apply H).
  assert (Enough : total (fun share => share) shares * c <= c) by nra.
  subst on; cbn beta. clear Sum. revert Enough. generalize (@nil (option (@close Box))). generalize c at 2 3.
  induction Closes as [|share shares ? _ IH]; intros e seen Enough; cbn in Enough.
  - apply costs_done; [easy|lra|easy].
  - eapply costs_bind; [easy|apply pass_cost; eauto|]. intros ? ? ->. apply IH. unfold total; lra.
Qed.

Theorem pure_privacy_is_an_accounting : PassHypothesesCanBeMet.
Proof.
  exists (fun A c p p' => forall upward L rest e, rest + c <= e ->
            within upward (fun _ e' (_ _ : A) => rest <= e') L e p p').
  assert (Plain : forall A (p : program A) upward L rest e, plain p -> rest + 0 <= e ->
            within upward (fun _ e' _ _ => rest <= e') L e p p).
  { induction 1; intros; [constructor; lra|auto using @within_same]. }
  cbn zeta. rewrite <- and_assoc. split.
  2:{ intros * H Same. apply ledger_is_sound; intros upward.
      eapply within_weaken; [eapply within_knowing, Same; apply (H _ _ 0); lra|now intros ? ? ? ? []]. }
  repeat split; cbn [laws_within entry_fits noise_cost pool_cost tree_cost]; auto using plain_totals, plain_grow.
  - constructor; lra.
  - intros * First Then upward L rest ? ?.
    eapply within_bind; [eapply within_knowing, Then; apply (First _ _ (rest + e')); lra|]. intros * []; auto.
  - now apply price_nonneg.
  - intros. eapply within_weaken; [apply (totals_within _ _ _ rest); eassumption|now intros ? ? ? ? (_ & ? & _)].
  - now apply (price_nonneg _ 1).
  - intros. eapply within_weaken; [apply tested_calm, new_calm|]. intros ? ? ? ? (_ & -> & _); lra.
  - intros. eapply within_weaken; [apply (new_pools_within _ _ _ rest); eassumption|now intros ? ? ? ? []].
  - generalize (to_pay_range true r H 0); lra.
  - intros. eapply within_weaken; [apply (forest_within _ _ H _ _ rest); eassumption|now intros ? ? ? ? []].
Qed.
