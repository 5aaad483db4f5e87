(** Lemma 21 for two mechanisms with pure privacy, whose steps alternate.

    A controller turns each input into an input for the first, and with its answer, into one for
    the second. Given all their answers, their inputs are fixed. So the chance of those answers is
    a product of two chances, one for each mechanism on its own. *)
From Coq Require Import Classical FunctionalExtensionality.
From DPStream Require Import Game.Streams Statements.

Lemma no_threshold_bind {A B} (p : program A) (k : A -> program B) :
  uses_no_threshold p -> (forall a, uses_no_threshold (k a)) -> uses_no_threshold (bind p k).
Proof. induction p as [|[] next IH]; simpl; auto. Qed.

Lemma run_bind {A B} (p : program A) (k : A -> program B) :
  uses_no_threshold p -> run (bind p k) = and_then (run p) (fun a => run (k a)).
Proof.
  induction p as [|[] next IH]; try easy; intros only; cbn; f_equal; extensionality z; apply IH, only.
Qed.

Definition likelihood {A} (p : program A) (a : A) : R := chance (run p) (eq a).

Lemma mean_scale_unit {A} (m : Random A) c f :
  (forall a, 0 <= f a <= 1) -> mean m (fun a => c * f a) = c * mean m f.
Proof. intros range. apply mean_scal. exists 1. intros a. specialize (range a). apply Rabs_le. lra. Qed.

Section Feeding.
  Context {S C X O : Type} (step : stepper S C X O) (only : forall s c x, uses_no_threshold (step s c x)).

  Lemma feed_chance s c x rest E : chance (run (feed step s ((c, x) :: rest))) E
    = mean (run (step s c x)) (fun r =>
        chance (run (feed step (fst r) rest)) (fun later => E (snd r :: later))).
  Proof. cbn [feed]. rewrite run_bind, chance_then by easy. apply mean_ext. intros []. apply map_chance. Qed.

  Definition goes_on rest o later (r : S * O) :=
    indicator (snd r = o) * likelihood (feed step (fst r) rest) later.

  Lemma goes_on_range rest o later r : 0 <= goes_on rest o later r <= 1.
  Proof.
    unfold goes_on, likelihood. pose proof (chance_range (run (feed step (fst r) rest)) (eq later)).
    indicators; lra.
  Qed.

  Lemma feed_likelihood s c x rest o later :
    likelihood (feed step s ((c, x) :: rest)) (o :: later) = mean (run (step s c x)) (goes_on rest o later).
  Proof.
    unfold goes_on, likelihood. rewrite feed_chance. apply mean_ext. intros r. indicators.
    - rewrite Rmult_1_l. apply chance_ext. split; congruence.
    - rewrite Rmult_0_l. apply chance_never. congruence.
  Qed.

  Lemma feed_length stream : forall s releases,
    length releases <> length stream -> likelihood (feed step s stream) releases = 0.
  Proof.
    induction stream as [|[c x] rest IH]; intros s releases wrong.
    - apply indicator_false. now intros ->.
    - rewrite <- (mean_const (run (step s c x)) 0). destruct releases as [|o later].
      + unfold likelihood. rewrite feed_chance. apply mean_ext. intros. now apply chance_never.
      + rewrite feed_likelihood. apply mean_ext. intros. unfold goes_on. rewrite IH; [lra | simpl in *; lia].
  Qed.
End Feeding.

Section Interleaving.
  Context {SA CA XA OA SB CB XB OB T C X O : Type}.
  Context (first : stepper SA CA XA OA) (first_only : forall s c x, uses_no_threshold (first s c x)).
  Context (second : stepper SB CB XB OB) (second_only : forall s c x, uses_no_threshold (second s c x)).
  Context (to_first : T -> C -> option X -> CA * option XA).
  Context (to_second : T -> C -> option X -> OA -> CB * option XB).
  Context (next : T -> C -> option X -> OA -> OB -> T) (out : T -> C -> option X -> OA -> OB -> O).

  Definition interleaved {S R} (pack : SA -> SB -> T -> S) (show : OA -> OB -> R) sa sb t c x :=
    do (sa, a) <- first sa (fst (to_first t c x)) (snd (to_first t c x));
    do (sb, b) <- second sb (fst (to_second t c x a)) (snd (to_second t c x a));
    Done (pack sa sb (next t c x a b), show a b).

  Lemma interleaved_only {S R} pack show sa sb t c x :
    uses_no_threshold (@interleaved S R pack show sa sb t c x).
  Proof. repeat (apply no_threshold_bind; [easy | intros []]). easy. Qed.

  Lemma interleaved_mean {S R} pack show sa sb t c x f :
    mean (run (@interleaved S R pack show sa sb t c x)) f
    = mean (run (first sa (fst (to_first t c x)) (snd (to_first t c x)))) (fun '(sa, a) =>
      mean (run (second sb (fst (to_second t c x a)) (snd (to_second t c x a)))) (fun '(sb, b) =>
      f (pack sa sb (next t c x a b), show a b))).
  Proof. unfold interleaved. do 2 (rewrite run_bind, mean_then by easy; apply mean_ext; intros []). easy. Qed.

  (** The same, but it publishes both answers. *)
  Definition candid : stepper (SA * SB * T) C X (OA * OB) :=
    fun s => interleaved (fun sa sb t => (sa, sb, t)) pair (fst (fst s)) (snd (fst s)) (snd s).

  Lemma candid_only s c x : uses_no_threshold (candid s c x).
  Proof. apply interleaved_only. Qed.

  (** One fact about each step, along a stream and the answers. *)
  Fixpoint along {F} (fact : T -> C -> option X -> OA -> OB -> F) t stream (answers : list (OA * OB)) :=
    match stream, answers with
    | (c, x) :: rest, (a, b) :: later => fact t c x a b :: along fact (next t c x a b) rest later
    | _, _ => []
    end.
  Definition first_inputs := along (fun t c x _ _ => to_first t c x).
  Definition second_inputs := along (fun t c x a _ => to_second t c x a).

  Lemma likelihood_is_a_product stream : forall answers sa sb t, length answers = length stream ->
    likelihood (feed candid (sa, sb, t) stream) answers
    = likelihood (feed first sa (first_inputs t stream answers)) (map fst answers)
      * likelihood (feed second sb (second_inputs t stream answers)) (map snd answers).
  Proof.
    induction stream as [|[c x] rest IH]; intros [|[a b] later] sa sb t lengths; try discriminate.
    { unfold likelihood. cbn. indicators; lra || easy. }
    unfold first_inputs, second_inputs. cbn [along map fst snd]. fold first_inputs second_inputs.
    rewrite (surjective_pairing (to_first t c x)), (surjective_pairing (to_second t c x a)).
    rewrite !feed_likelihood by auto using candid_only. unfold candid at 1. rewrite interleaved_mean.
    rewrite Rmult_comm, <- mean_scale_unit by apply goes_on_range. apply mean_ext. intros [sa' a'].
    destruct (classic (a' = a)) as [-> | other].
    - rewrite Rmult_comm, <- mean_scale_unit by apply goes_on_range. apply mean_ext. intros [sb' b'].
      unfold goes_on. cbn [fst snd]. rewrite IH by now inversion lengths. indicators; try congruence; subst; ring.
    - rewrite (mean_ext _ _ (fun _ => 0)), mean_const; [|intros []]; unfold goes_on; cbn [fst snd];
        rewrite (indicator_false (_ = _)) by congruence; ring.
  Qed.

  Context {S : Type} (pack : SA -> SB -> T -> S) (step : stepper S C X O).
  Context (is_interleaved : forall sa sb t c x,
    step (pack sa sb t) c x = interleaved pack (out t c x) sa sb t c x).

  Lemma releases_follow_from_answers stream : forall sa sb t E,
    chance (run (feed step (pack sa sb t) stream)) E
    = chance (run (feed candid (sa, sb, t) stream)) (fun answers => E (along out t stream answers)).
  Proof.
    induction stream as [|[c x] rest IH]; intros; [easy|].
    rewrite (feed_chance candid candid_only). cbn [feed]. rewrite is_interleaved.
    rewrite run_bind, chance_then by apply interleaved_only.
    unfold candid at 1. rewrite !interleaved_mean.
    do 2 (apply mean_ext; intros []). unfold run at 1. rewrite map_chance. apply IH.
  Qed.

  Theorem costs_add eps_a eps_b sa sb t one other : length one = length other ->
    (forall answers, along out t one answers = along out t other answers /\
       streams_within first sa eps_a (first_inputs t one answers) (first_inputs t other answers) /\
       streams_within second sb eps_b (second_inputs t one answers) (second_inputs t other answers)) ->
    streams_within step (pack sa sb t) (eps_a + eps_b) one other.
  Proof.
    intros lengths parts E. rewrite !releases_follow_from_answers.
    rewrite (chance_ext _ (fun answers => E (along out t one answers))
                          (fun answers => E (along out t other answers)))
      by (intros answers; now destruct (parts answers) as [-> _]).
    apply indistinguishable_pointwise. intros answers. change (chance (run ?p) (eq ?a)) with (likelihood p a).
    destruct (Nat.eq_dec (length answers) (length one)).
    - rewrite !likelihood_is_a_product by congruence. destruct (parts answers) as (_ & by_first & by_second).
      split; apply ratio_mult; try apply chance_nonneg; apply by_first || apply by_second.
    - rewrite !feed_length by (apply candid_only || congruence). split; lra.
  Qed.
End Interleaving.
