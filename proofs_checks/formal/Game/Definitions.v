(** What a program means, and the adaptive game. *)
From DPStream Require Export Base.Definitions Model.Gate.

(** A program under the real gate: each request takes a fresh draw, and a threshold's is kept. *)
Definition real_scale (b : scale) : R := IZR (Zpos (numerator b)) / IZR (Zpos (denominator b)).
Fixpoint run_with {A} (kept : secrets) (p : program A) : Random A :=
  match p with
  | Done a => Sure a
  | Ask r next =>
      Draw (real_scale (scale_of r)) (fun z => run_with (keep kept r z) (next (answer kept r z)))
  end.
Definition run {A} : program A -> Random A := run_with (fun _ => 0%Z).

(** Definition 18. From the releases so far, the adversary picks a public command and a move. A
    challenge's row goes to one world, and ⊥ to the other. Once its challenges are used up, both
    get ⊥. *)
Inductive move (Row : Type) := Regular (row : option Row) | Challenge (world : bool) (row : Row).
Arguments Regular {Row}. Arguments Challenge {Row}.

Definition row_for {X} (world : bool) (challenges : nat) (m : move X) : option X * nat :=
  match m, challenges with
  | Regular row, _ => (row, challenges)
  | Challenge target row, S fewer => (if Bool.eqb target world then Some row else None, fewer)
  | Challenge _ _, O => (None, O)
  end.

Fixpoint play {S C X O} (step : stepper S C X O) (adversary : list O -> C * move X) (world : bool)
    (steps challenges : nat) (state : S) (seen : list O) : program (list O) :=
  match steps with
  | O => Done []
  | S steps =>
      let (command, m) := adversary seen in
      let (row, challenges) := row_for world challenges m in
      do (state, release) <- step state command row;
      do later <- play step adversary world steps challenges state (seen ++ [release]);
      Done (release :: later)
  end.

(** Definition 19 with delta = 0, against an adversary who has this many challenges. *)
Definition PrivateAgainst {S C X O} (challenges : nat) (step : stepper S C X O) start eps : Prop :=
  forall adversary steps,
    Indistinguishable eps (run (play step adversary false steps challenges start []))
                          (run (play step adversary true steps challenges start [])).
Definition Private {S C X O} : stepper S C X O -> S -> R -> Prop := PrivateAgainst 1.
