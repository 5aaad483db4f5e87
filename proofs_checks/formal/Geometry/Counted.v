(** Lemma 34: send each arrival to the center that counted it, and add or drop its counter's error. *)
From Coq Require Import List Lra Permutation Reals.
From DPStream Require Import Statements Geometry.Sums Geometry.Metric Geometry.Transport.
Import ListNotations.
Local Open Scope R_scope.

Lemma permutation_interleave {A} (a b c d : list A) :
  Permutation ((a ++ b) ++ (c ++ d)) ((a ++ c) ++ (b ++ d)).
Proof. rewrite <- !app_assoc. apply Permutation_app_head, Permutation_app_swap_app. Qed.

Section Groups.
  Context {U : Type} (dist : U -> U -> R) (p : R).

  Lemma transports_add points coreset bound points' coreset' bound' :
    transports_within dist p points coreset bound -> transports_within dist p points' coreset' bound' ->
    transports_within dist p (points ++ points') (coreset ++ coreset') (bound + bound').
  Proof.
    intros (moves & dropped & added & source & target & ?).
    intros (moves' & dropped' & added' & source' & target' & ?).
    exists (moves ++ moves'), (dropped ++ dropped'), (added ++ added').
    rewrite !map_app, total_app, !app_length, !plus_INR. split; [|split; [|lra]].
    - rewrite source, source'. apply permutation_interleave.
    - rewrite target, target'. apply permutation_interleave.
  Qed.

  Lemma transport_weakens points points' coreset bound bound' :
    transports_within dist p points coreset bound -> Permutation points' points -> bound <= bound' ->
    transports_within dist p points' coreset bound'.
  Proof.
    intros (moves & dropped & added & source & ? & ?) same ?. exists moves, dropped, added.
    split; [now rewrite same | split; [easy | lra]].
  Qed.

  Lemma group_transports c arrivals weight :
    transports_within dist p arrivals (repeat c weight)
      (cost dist p arrivals [c] + Rabs (INR weight - INR (length arrivals))).
  Proof.
    revert weight. induction arrivals as [|x arrivals IH]; intros weight; [|destruct weight].
    - exists [], [], (repeat c weight). repeat split; [easy..|].
      pose proof (Rle_abs (INR weight - 0)). rewrite repeat_length. unfold cost. simpl. lra.
    - exists [], (x :: arrivals), []. repeat split; [easy..|].
      set (size := INR (length (x :: arrivals))). rewrite Rabs_minus_sym.
      pose proof (Rle_abs (size - 0)). pose proof (cost_nonneg dist p (x :: arrivals) [c]).
      cbn [total fold_right length INR]. lra.
    - destruct (IH weight) as (moves & dropped & added & ? & ? & cheap).
      exists ((x, c) :: moves), dropped, added. repeat split; [now apply perm_skip..|].
      cbn [length]. rewrite !S_INR.
      replace (INR weight + 1 - _) with (INR weight - INR (length arrivals)) by lra.
      unfold cost in *. simpl in *. lra.
  Qed.

  Lemma groups_transport error (groups : list (U * list U * nat)) :
    (forall c arrivals weight, In (c, arrivals, weight) groups ->
      Rabs (INR weight - INR (length arrivals)) <= error) ->
    transports_within dist p (flat_map (fun '(_, arrivals, _) => arrivals) groups)
      (flat_map (fun '(c, _, weight) => repeat c weight) groups)
      (total (fun '(c, arrivals, _) => cost dist p arrivals [c]) groups + INR (length groups) * error).
  Proof.
    induction groups as [|[[c arrivals] weight] groups IH]; intros accurate.
    - exists [], [], []. repeat split; simpl; [easy.. | lra].
    - eapply transport_weakens;
        [apply transports_add; [apply (group_transports c arrivals) | apply IH] | reflexivity |].
      + intros. eapply accurate. right. eassumption.
      + specialize (accurate c arrivals weight (or_introl eq_refl)).
        cbn [length]. rewrite S_INR. simpl. lra.
  Qed.
End Groups.

Theorem counted_centers_are_semi_coreset : CountedCentersAreSemiCoreset.
Proof.
  intros U dist k p groups points opt alpha beta error ? ? ? ? ? ? ? ? same ? accurate.
  pose proof (pos_INR (length groups)). apply transport_gives_semi_coreset; trivial; [nra|].
  eapply transport_weakens; [apply groups_transport, accurate | exact same | lra].
Qed.
