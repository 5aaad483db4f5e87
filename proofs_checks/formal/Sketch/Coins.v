(** The mean over Algorithm 2's coins is monotone and linear, and adds up bounds on single steps. *)
From Coq Require Import List Lra Reals.
From DPStream Require Import Statements Model.Sketch Geometry.Power.
Import ListNotations.
Local Open Scope R_scope.

Lemma indicator_cases (P : Prop) : P /\ indicator P = 1 \/ ~ P /\ indicator P = 0.
Proof. unfold indicator. destruct decide; auto. Qed.

Section Coins.
  Context {U : Type} (dist : U -> U -> R) (given : settings U) (p rate : R) (some_rate : 0 <= rate).
  Context (answers : list (turn U) -> option U -> bool -> Z * list U).
  Notation mean := (over_coins dist given p rate answers).
  Notation lambda past := (sampling_chance dist p rate (centers (sketch_after given past))).

  Lemma sampling_chance_range centers row : 0 <= sampling_chance dist p rate centers row <= 1.
  Proof.
    destruct row; simpl; [|lra]. split; [|apply Rmin_l].
    apply Rmin_glb; [lra | apply Rmult_le_pos; auto using power_nonneg].
  Qed.

  Lemma over_coins_le f g stream :
    (forall past, f past <= g past) -> forall past, mean f past stream <= mean g past stream.
  Proof.
    intros below. induction stream as [|row rest IH]; intros past; simpl; [apply below|].
    pose proof (sampling_chance_range (centers (sketch_after given past)) row).
    apply Rplus_le_compat; apply Rmult_le_compat_l; auto; lra.
  Qed.

  Lemma over_coins_linear a f b g stream : forall past,
    mean (fun past => a * f past + b * g past) past stream
    = a * mean f past stream + b * mean g past stream.
  Proof. induction stream as [|row rest IH]; intros past; simpl; [|rewrite !IH]; ring. Qed.

  Lemma over_coins_by_steps f (growth : U -> R) :
    (forall past x count found count' found',
       lambda past (Some x) * f (Turn (Some x) true count found :: past)
       + (1 - lambda past (Some x)) * f (Turn (Some x) false count' found' :: past)
       <= f past + growth x) ->
    (forall past count found, f (Turn None false count found :: past) <= f past) ->
    forall stream past, mean f past stream <= f past + total growth (points_of stream).
  Proof.
    intros on_point on_blank. induction stream as [|row rest IH]; intros past; [simpl; lra|].
    cbn [over_coins]. destruct (answers past row true) as [count found].
    destruct (answers past row false) as [count' found'].
    pose proof (sampling_chance_range (centers (sketch_after given past)) row).
    eapply Rle_trans; [apply Rplus_le_compat; (apply Rmult_le_compat_l; [lra | apply IH])|].
    destruct row as [x|].
    - specialize (on_point past x count found count' found'). simpl in *. lra.
    - specialize (on_blank past count' found'). simpl. lra.
  Qed.
End Coins.
