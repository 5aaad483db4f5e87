(** Two ways to build on a private mechanism: post-process it, or cap each person's rows. *)
From DPStream Require Export Laws.Plain.
From DPStream Require Import Model.People.


Lemma bind_ext {A B} (p : program A) (f g : A -> program B) : (forall a, f a = g a) -> bind p f = bind p g.
Proof. intros H%functional_extensionality; now subst. Qed.

Section PostProcessing.
Context {S C C' X O O' : Type} (step : stepper S C X O) (steer : list O -> C' -> C) (publish : list O -> O').

Fixpoint published (past releases : list O) : list O' :=
  match releases with [] => [] | o :: later => publish (past ++ [o]) :: published (past ++ [o]) later end.

Lemma published_next releases o : forall past,
  published past (releases ++ [o]) = published past releases ++ [publish (past ++ releases ++ [o])].
Proof. induction releases; intros; cbn; [easy|]. now rewrite IHreleases, <- app_assoc. Qed.

(** An adversary of the inner mechanism, who does the outer one's work too. *)
Definition simulating (adversary : list O' -> C' * move X) (past : list O) : C * move X :=
  let (command, m) := adversary (published [] past) in (steer past command, m).

Lemma play_simulated adversary world steps : forall n state past,
  play (post_processed step steer publish) adversary world steps n (state, past) (published [] past) =
  do releases <- play step (simulating adversary) world steps n state past; Done (published past releases).
Proof.
  induction steps as [|steps IH]; intros; [easy|]. cbn [play]. unfold simulating at 1.
  destruct (adversary _), row_for. cbn [post_processed]. rewrite !bind_assoc.
  apply bind_ext; intros [after release]. cbn [bind].
  generalize (published_next past release []); cbn [app]; intros <-. now rewrite IH, !bind_assoc.
Qed.

Theorem post_processing_is_free start eps :
  Private step start eps -> Private (post_processed step steer publish) (start, []) eps.
Proof.
  intros H adversary steps E. change (@nil O') with (published [] []). unfold run.
  rewrite !play_simulated, !map_chance. apply H.
Qed.
End PostProcessing.

Section Cap.
Context {S C X O : Type} (step : stepper S C X O) (cap : nat).
Notation rows_of := (count_occ Z.eq_dec).

Fixpoint cap_stream (kept : list Z) (stream : list (C * option (Z * X))) : list (C * option X) :=
  match stream with
  | [] => []
  | (command, row) :: rest =>
      let (kept, point) := capping cap kept row in (command, point) :: cap_stream kept rest
  end.

Lemma feed_capped stream : forall state kept,
  feed (capped cap step) (state, kept) stream = feed step state (cap_stream kept stream).
Proof.
  induction stream as [|[] ? IH]; intros; [easy|]. cbn. destruct capping. rewrite bind_assoc.
  apply bind_ext; intros []. cbn. now rewrite IH.
Qed.

(** The others' counts are the same in both worlds, so their rows share one fate. *)
Lemma capped_apart person adversary (releases : list O) : forall n seen kept kept',
  (forall k, singles_out person (snd (adversary (seen ++ firstn k releases)))) ->
  (forall owner, owner <> person -> rows_of kept owner = rows_of kept' owner) ->
  apart (cap - rows_of kept' person) (cap_stream kept (inputs adversary false n seen releases))
                                     (cap_stream kept' (inputs adversary true n seen releases)).
Proof.
  induction releases as [|o later IH]; intros * About Others; [constructor|].
  assert (forall k, singles_out person (snd (adversary ((seen ++ [o]) ++ firstn k later)))).
  { intros k. rewrite <- app_assoc. apply (About (1 + k)%nat). }
  specialize (About 0%nat). rewrite app_nil_r in About. cbn [inputs].
  destruct (adversary seen) as [c [[[owner x]|]|world [owner x]]]; cbn in About.
  - cbn [row_for cap_stream capping]. rewrite Others by easy. destruct (_ <? cap)%nat; constructor; auto.
    rewrite <- (count_occ_cons_neq _ kept' About). apply IH; [easy|]; intros; cbn. now rewrite Others.
  - constructor; auto.
  - destruct About as [-> ->], n; [constructor; auto|]. cbn [row_for Bool.eqb cap_stream capping].
    destruct (Nat.ltb_spec (rows_of kept' person) cap); [|constructor; auto].
    replace (cap - _)%nat with (1 + (cap - rows_of (person :: kept') person))%nat
      by (rewrite count_occ_cons_eq; lia).
    apply apart_right, IH; [easy|]; intros. rewrite count_occ_cons_neq; auto.
Qed.

Theorem cap_protects_people start eps adversary steps :
  0 <= eps -> Private step start eps -> challenges_one_person adversary ->
  let game world := run (play (capped cap step) adversary world steps steps (start, []) []) in
  Indistinguishable (INR cap * eps) (game false) (game true).
Proof.
  intros Heps H%oblivious_if_private About. apply game_by_streams; intros releases _.
  unfold streams_within. rewrite !feed_capped. apply apart_within; auto.
  rewrite <- (Nat.sub_0_r cap) at 1. destruct (About releases) as [person ?].
  now apply (capped_apart person _ _ _ [] [] []).
Qed.
End Cap.
