(** For pure privacy, adapting gains nothing. A transcript fixes the adversary's inputs, so its chance
    in the game is its chance on a stream that was fixed in advance. Group privacy then follows
    along a chain of such streams. *)
From Coq Require Import Classical.
From DPStream Require Export Base.Privacy.

Lemma real_scale_pos b : 0 < real_scale b.
Proof. apply Rdiv_lt_0_compat; now apply IZR_lt. Qed.

Lemma bind_chance_ext {A B} (p : program A) (f g : A -> program B) E F :
  (forall a kept, chance (run_with kept (f a)) E = chance (run_with kept (g a)) F) ->
  forall kept, chance (run_with kept (bind p f)) E = chance (run_with kept (bind p g)) F.
Proof. intros H; induction p; intros; [apply H|]. apply expect_ext; intros z. apply H0. Qed.

Lemma map_chance {A B} (p : program A) (f : A -> B) E : forall kept,
  chance (run_with kept (do a <- p; Done (f a))) E = chance (run_with kept p) (fun a => E (f a)).
Proof. induction p; intros; [easy|]. apply expect_ext; intros z. apply H. Qed.

Lemma bind_never {A B} (p : program A) (f : A -> program B) E :
  (forall a kept, chance (run_with kept (f a)) E = 0) ->
  forall kept, chance (run_with kept (bind p f)) E = 0.
Proof.
  intros H; induction p; intros; [apply H|].
  rewrite <- (expect_const (real_scale (scale_of r)) 0). apply expect_ext; intros z. apply H0.
Qed.

Section Streams.
Context {S C X O : Type} (step : stepper S C X O) (start : S).
Notation stream := (list (C * option X)).

(** The inputs of the game, when it has these releases. *)
Fixpoint inputs (adversary : list O -> C * move X) world challenges seen (releases : list O) : stream :=
  match releases with
  | [] => []
  | release :: later =>
      let (command, m) := adversary seen in
      let (row, challenges) := row_for world challenges m in
      (command, row) :: inputs adversary world challenges (seen ++ [release]) later
  end.

Lemma play_as_feed adversary world releases : forall challenges state seen kept,
  chance (run_with kept (play step adversary world (length releases) challenges state seen)) (eq releases)
  = chance (run_with kept (feed step state (inputs adversary world challenges seen releases))) (eq releases).
Proof.
  induction releases as [|release later IH]; intros; [easy|]. cbn [play inputs length].
  destruct (adversary seen), row_for. apply bind_chance_ext; intros [after other] kept'.
  rewrite !map_chance. destruct (classic (release = other)) as [<-|Differs].
  - rewrite !(chance_ext _ (fun a => _ = release :: a) (eq later)) by (split; congruence). apply IH.
  - rewrite !chance_never; congruence.
Qed.

Lemma play_length adversary world steps : forall releases challenges state seen kept,
  length releases <> steps ->
  chance (run_with kept (play step adversary world steps challenges state seen)) (eq releases) = 0.
Proof.
  induction steps as [|steps IH]; intros * Wrong; cbn [play].
  - apply indicator_false. now intros ->.
  - destruct (adversary seen), row_for. apply bind_never; intros [after other] kept'.
    rewrite map_chance. destruct releases as [|release later]; [now apply chance_never|].
    apply Rle_antisym; [|apply chance_nonneg]. erewrite <- (IH later) by (cbn in Wrong; lia).
    apply chance_le; congruence.
Qed.

Definition streams_within eps (one other : stream) : Prop :=
  Indistinguishable eps (run (feed step start one)) (run (feed step start other)).

Theorem game_by_streams eps adversary steps challenges :
  (forall releases, length releases = steps -> streams_within eps
     (inputs adversary false challenges [] releases) (inputs adversary true challenges [] releases)) ->
  Indistinguishable eps (run (play step adversary false steps challenges start []))
                        (run (play step adversary true steps challenges start [])).
Proof.
  intros H. apply indistinguishable_pointwise; intros releases. unfold run.
  destruct (Nat.eq_dec (length releases) steps) as [<-|].
  - rewrite !play_as_feed. now apply H.
  - rewrite !play_length by easy. split; lra.
Qed.

(** Definition 8: neighbors that are fixed in advance. *)
Definition oblivious eps : Prop := forall before command row after,
  streams_within eps (before ++ (command, None) :: after) (before ++ (command, Some row) :: after).

(** Streams that differ in at most this many steps, each a row against ⊥. *)
Inductive apart : nat -> stream -> stream -> Prop :=
| apart_nil n : apart n [] []
| apart_same n input s s' : apart n s s' -> apart n (input :: s) (input :: s')
| apart_right n c x s s' : apart n s s' -> apart (1 + n) ((c, None) :: s) ((c, Some x) :: s')
| apart_left n c x s s' : apart n s s' -> apart (1 + n) ((c, Some x) :: s) ((c, None) :: s').

Lemma apart_within eps n s s' : 0 <= eps -> oblivious eps -> apart n s s' ->
  streams_within (INR n * eps) s s'.
Proof.
  intros Heps H Apart. change (streams_within (INR n * eps) ([] ++ s) ([] ++ s')).
  generalize (@nil (C * option X)).
  assert (Next : forall e before input s s',
    streams_within e ((before ++ [input]) ++ s) ((before ++ [input]) ++ s') ->
    streams_within e (before ++ input :: s) (before ++ input :: s')).
  { intros *. now rewrite <- !app_assoc. }
  induction Apart; intros before; auto; rewrite ?plus_INR, ?Rmult_plus_distr_r, ?Rmult_1_l.
  - apply indistinguishable_refl, Rmult_le_pos; auto using pos_INR.
  - eapply indistinguishable_trans; [apply H|now apply Next].
  - eapply indistinguishable_trans; [apply indistinguishable_sym, H|now apply Next].
Qed.

Lemma inputs_apart adversary releases : forall n seen,
  apart n (inputs adversary false n seen releases) (inputs adversary true n seen releases).
Proof.
  induction releases; intros; cbn; [constructor|].
  destruct (adversary seen) as [c [row|[] row]], n; cbn; now constructor.
Qed.

Theorem groups_if_oblivious eps n :
  0 <= eps -> oblivious eps -> PrivateAgainst n step start (INR n * eps).
Proof.
  intros ? ? adversary steps. apply game_by_streams; auto using apart_within, inputs_apart.
Qed.

Theorem private_if_oblivious eps : 0 <= eps -> oblivious eps -> Private step start eps.
Proof. intros. rewrite <- (Rmult_1_l eps). now apply (groups_if_oblivious eps 1). Qed.

(** ** The converse: an adversary may ignore what it sees *)

Definition regular (s : stream) : list (C * move X) := map (fun '(c, row) => (c, Regular row)) s.

Fixpoint rows_for world challenges (moves : list (C * move X)) : stream :=
  match moves with
  | [] => []
  | (c, m) :: rest => let (row, n) := row_for world challenges m in (c, row) :: rows_for world n rest
  end.

Lemma play_script world idle moves : forall past n state seen, length seen = length past ->
  play step (fun seen => nth (length seen) (past ++ moves) idle) world (length moves) n state seen
  = feed step state (rows_for world n moves).
Proof.
  induction moves as [|[c m] moves IH]; intros * Length; [easy|]. cbn [play length rows_for].
  rewrite Length, nth_middle. destruct row_for. cbn [feed]. f_equal.
  extensionality result; destruct result as [after release]. f_equal.
  rewrite <- (IH (past ++ [(c, m)]) _ _ (seen ++ [release])), <- app_assoc; [easy|].
  now rewrite !app_length, Length.
Qed.

Lemma rows_for_regular world n s rest : rows_for world n (regular s ++ rest) = s ++ rows_for world n rest.
Proof. induction s as [|[] s IH]; cbn; [|now rewrite <- IH]. easy. Qed.

Theorem oblivious_if_private eps : Private step start eps -> oblivious eps.
Proof.
  intros H before c x after.
  set (moves := regular before ++ (c, Challenge true x) :: regular after ++ []).
  specialize (H (fun seen => nth (length seen) ([] ++ moves) (c, Regular None)) (length moves)).
  rewrite !play_script in H by easy. unfold moves in H.
  rewrite !rows_for_regular in H; cbn in H. now rewrite !rows_for_regular, !app_nil_r in H.
Qed.

Theorem adapting_gains_nothing eps : 0 <= eps -> Private step start eps <-> oblivious eps.
Proof. split; auto using private_if_oblivious, oblivious_if_private. Qed.

Theorem group_privacy eps n :
  0 <= eps -> Private step start eps -> PrivateAgainst n step start (INR n * eps).
Proof. auto using groups_if_oblivious, oblivious_if_private. Qed.
End Streams.
