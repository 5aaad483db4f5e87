(** Lemmas 27 and 32 at δ = 0: the sensitivity, and then [costs_add]. *)
From DPStream Require Import Game.Soundness Laws.Plain Statements Sketch.Interleaving Sketch.Sensitivity.
From DPStream Require Import Model.Sketch Model.SemiCoreset.

Lemma apart_refl {C X} n (stream : list (C * option X)) : apart n stream stream.
Proof. induction stream; now constructor. Qed.

Lemma one_apart {S C X O} (step : stepper S C X O) s eps one other :
  private_part step s eps -> apart 1 one other -> streams_within step s eps one other.
Proof.
  intros (? & ? & _) ?. rewrite <- (Rmult_1_l eps).
  apply (apart_within _ _ _ 1); auto using oblivious_if_private.
Qed.

Section Algorithm2.
  Context {U Uniform : Type} (given : settings U) (below : Uniform -> U -> list U -> bool).
  Context (dense_ball : Z -> list U -> program (list U)) (eps : R) (routine : private_routine dense_ball eps).

  (** The calls, as a mechanism whose command is the step and the sample, if one is due. *)
  Definition calling : stepper unit (option (Z * list U)) unit (list U) := fun _ call _ =>
    do found <- match call with Some (t, sample) => dense_ball t sample | None => Done [] end; Done (tt, found).

  Lemma calling_only s call x : uses_no_threshold (calling s call x).
  Proof. apply no_threshold_bind; [destruct call as [[]|]; [apply routine|]|]; easy. Qed.

  Definition turn_of s u row counts found := Turn row (coin below s u row) (first_count counts) found.
  Definition to_counter s u row := (0%nat, if coin below s u row then Some 0%nat else None).
  Definition to_routine s u row counts :=
    (if due given s (first_count counts)
     then Some ((steps s + 1)%Z, sampled given s row (coin below s u row)) else None, @None unit).
  Definition next s u row counts found := advance given s (turn_of s u row counts found).
  Definition out s u row counts found := release given s (turn_of s u row counts found).

  Definition close (held held' : list U) := held' = held \/ exists x, lacks given x held' held.

  Lemma a_call_costs_double t held held' :
    close held held' -> Indistinguishable (2 * eps) (run (dense_ball t held)) (run (dense_ball t held')).
  Proof.
    destruct routine as (? & _ & private). intros [-> | (x & before & later & displaced & -> & -> & few)].
    { apply indistinguishable_refl. lra. }
    replace (2 * eps) with (eps + eps) by lra.
    eapply indistinguishable_trans; [|apply indistinguishable_sym, private].
    destruct displaced as [|y [|]];
      [rewrite app_nil_r; now apply indistinguishable_refl | | now destruct few as [|[]]].
    specialize (private t (before ++ later) y []). now rewrite app_nil_r, <- app_assoc in private.
  Qed.

  Definition allowance (s : sketch U) := 2 * IZR (calls given - calls_made s) * eps.

  Lemma calls_cost s s' u row row' counts found rest rest' :
    calls_made s = calls_made s' -> steps s = steps s' ->
    close (sample (next s u row counts found)) (sample (next s' u row' counts found)) ->
    streams_within calling tt (allowance (next s u row counts found)) rest rest' ->
    streams_within calling tt (allowance s)
      (to_routine s u row counts :: rest) (to_routine s' u row' counts :: rest').
  Proof.
    intros same now near%(a_call_costs_double (steps s + 1)) later.
    unfold streams_within, to_routine. cbn [feed]. rewrite <- now.
    rewrite !run_bind by apply calling_only.
    replace (due given s' _) with (due given s (first_count counts)) by (unfold due; now rewrite same).
    replace (allowance s) with (2 * IZR (Z.b2z (due given s (first_count counts))) * eps
                                + allowance (next s u row counts found))
      by (unfold allowance; cbn [next advance calls_made turn_of count]; rewrite !minus_IZR, plus_IZR; ring).
    apply composition.
    - destruct due; [|apply indistinguishable_refl; simpl; lra].
      intros E. unfold calling, run. rewrite !map_chance, Rmult_1_r. apply near.
    - intros [[] ?] E. unfold run. rewrite !map_chance. apply later.
  Qed.

  (** What [costs_add] asks for, from two states that look the same in public. *)
  Definition priced differing s s' one other := forall answers,
    along next out s one answers = along next out s' other answers /\
    apart differing (first_inputs to_counter next s one answers)
                    (first_inputs to_counter next s' other answers) /\
    streams_within calling tt (allowance s)
      (second_inputs to_routine next s one answers) (second_inputs to_routine next s' other answers).

  Definition twins (s s' : sketch U) := public s = public s' /\ (calls_made s <= calls given)%Z.

  Lemma priced_at_the_end n s s' : twins s s' -> priced n s s' [] [].
  Proof.
    intros [_ capped] answers. split; [easy|]. split; [constructor|]. apply indistinguishable_refl.
    repeat apply Rmult_le_pos; [lra | apply IZR_le; lia | apply routine].
  Qed.

  Lemma priced_by_steps n m s s' u row row' one other : twins s s' ->
    close (sampled given s row (coin below s u row)) (sampled given s' row' (coin below s' u row')) ->
    (forall a b, apart m a b -> apart n (to_counter s u row :: a) (to_counter s' u row' :: b)) ->
    (forall after after', twins after after' -> sample after = sampled given s row (coin below s u row) ->
       sample after' = sampled given s' row' (coin below s' u row') -> priced m after after' one other) ->
    priced n s s' ((u, row) :: one) ((u, row') :: other).
  Proof.
    intros alike near bit later [|[counts found] answers]; [exact (priced_at_the_end n s s' alike [])|].
    destruct alike as [[= centers made steps] capped].
    destruct (later (next s u row counts found) (next s' u row' counts found)) with (answers := answers)
      as (releases & bits & samples); try easy.
    - unfold twins, public. simpl. unfold published, due. simpl. rewrite <- centers, <- made, <- steps.
      split; [easy|]. destruct (Z.eqb_spec (calls_made s) (calls given)), (_ <=? _)%Z; simpl; lia.
    - split; [|split; [now apply bit | now apply calls_cost with found]].
      cbn [along]. rewrite releases. f_equal. unfold out, release, advance, published, due. simpl.
      now rewrite centers, made, steps.
  Qed.

  Lemma priced_after_the_challenge stream : forall s s',
    twins s s' -> close (sample s) (sample s') -> priced 0 s s' stream stream.
  Proof.
    induction stream as [|[u row] rest IH]; intros s s' alike near; [now apply priced_at_the_end|].
    assert (coins : coin below s' u row = coin below s u row).
    { destruct alike as [[= centers _ _] _]. unfold coin. now rewrite centers. }
    assert (close (sampled given s row (coin below s u row)) (sampled given s' row (coin below s' u row))).
    { rewrite coins. destruct near as [same | [x ?]]; [left | right; eauto using lacks_is_kept].
      unfold sampled. now rewrite same. }
    apply priced_by_steps with 0%nat; auto.
    - unfold to_counter. rewrite coins. now constructor.
    - intros after after' ? held held'. apply IH; congruence.
  Qed.

  Lemma priced_in_all u x rest before : forall s s', twins s s' -> sample s' = sample s ->
    priced 1 s s' (before ++ (u, None) :: rest) (before ++ (u, Some x) :: rest).
  Proof.
    induction before as [|[u' row] before IH]; intros s s' alike same.
    - assert (close (sampled given s None false) (sampled given s' (Some x) (coin below s' u (Some x)))).
      { unfold sampled. rewrite same. destruct (_ && _)%bool; [right | now left].
        exists x, (sample s), [], []. rewrite app_nil_r. auto. }
      apply priced_by_steps with 0%nat; auto.
      + intros a b near. unfold to_counter. destruct (coin below s' u (Some x)); [now apply (apart_right 0)|].
        constructor. replace b with a; [apply apart_refl|].
        remember 0%nat as none in near. induction near; try easy. f_equal. auto.
      + intros after after' ? held held'. apply priced_after_the_challenge; [easy|]. now rewrite held, held'.
    - assert (s' = s) as -> by (destruct alike as [[=] _], s, s'; simpl in *; congruence).
      apply priced_by_steps with 1%nat; [easy | now left | now constructor |].
      intros. apply IH; congruence.
  Qed.
End Algorithm2.

Theorem sketch_is_private : SketchIsPrivate.
Proof.
  intros U Uniform C given below counter_step counter dense_ball eps_c eps_d some_calls counting routine.
  pose proof counting as (? & _ & only). pose proof routine as (? & routine_only & _).
  assert (0 <= eps_c + 2 * IZR (calls given) * eps_d) by (apply IZR_le in some_calls; nra).
  split; [easy|]. split.
  - apply private_if_oblivious; [easy|]. intros before u x rest.
    apply (costs_add counter_step only (calling dense_ball) (calling_only _ _ routine)
             (to_counter below) (to_routine given below) (next given below) (out given below)
             (fun c _ s => (c, s))) with (sb := tt); [| now rewrite !app_length |].
    + intros. unfold interleaved, calling. simpl.
      f_equal. apply functional_extensionality.
      intros [? counts]. rewrite bind_assoc. now destruct due.
    + intros answers.
      destruct (priced_in_all given below _ _ routine u x rest before (Sketch.start given) (Sketch.start given))
        with (answers := answers) as (? & ? & samples); try easy.
      unfold allowance in samples. rewrite Z.sub_0_r in samples. auto using one_apart.
  - intros [c s] u row. apply no_threshold_bind; [easy|]. intros [].
    apply no_threshold_bind; [now destruct due | easy].
Qed.

Section Algorithm5.
  Context {Command : Type}.
  Notation row := (option Lattice.point).

  Definition to_sketch (c : coreset) (command : Command) (x : row) := (command, x).
  Definition to_counters c (_ : Command) x found :=
    ((length (sites (with_centers c found)) - length (sites c))%nat, chosen (with_centers c found) x).
  Definition counted c (_ : Command) (_ : row) found counts :=
    Coreset (sites (with_centers c found)) (all_counts counts).
  Definition copied c (_ : Command) (_ : row) found counts := copies (with_centers c found) (all_counts counts).

  Lemma rows_reach_one_counter n one other : apart n one other -> forall c answers,
    along counted copied c one answers = along counted copied c other answers /\
    apart n (first_inputs to_sketch counted c one answers) (first_inputs to_sketch counted c other answers) /\
    apart n (second_inputs to_counters counted c one answers)
            (second_inputs to_counters counted c other answers).
  Proof.
    induction 1 as [|n [command x] ? ? _ IH|n command x ? ? _ IH|n command x ? ? _ IH];
      intros c [|[found counts] answers]; try now repeat constructor.
    all: destruct (IH (counted c command None found counts) answers) as (releases & ? & ?).
    all: split; [exact (f_equal _ releases) | split; now constructor].
  Qed.
End Algorithm5.

Theorem semi_coreset_is_private : SemiCoresetIsPrivate.
Proof.
  intros S Command C sketch_step sketch counters_step counters eps_b eps_c sketching counting.
  pose proof sketching as (? & _ & sketch_only). pose proof counting as (? & _ & only).
  split; [lra|]. split.
  - apply private_if_oblivious; [lra|]. intros before command x rest.
    apply (costs_add sketch_step sketch_only counters_step only to_sketch to_counters counted copied
             (fun s counters c => (s, counters, c))); [easy | now rewrite !app_length |].
    assert (near : apart 1 (before ++ (command, None) :: rest) (before ++ (command, Some x) :: rest)).
    { induction before; [apply (apart_right 0), apart_refl | now constructor]. }
    intros answers. destruct (rows_reach_one_counter _ _ _ near empty answers) as (? & ? & ?).
    auto using one_apart.
  - intros [[? ?] ?] command row. repeat (apply no_threshold_bind; [easy | intros []]). easy.
Qed.
