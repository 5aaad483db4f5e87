(** Algorithm 2, as in sketch.py. As there, the counter and the dense-ball routine are arguments.

    [step] tosses a coin and asks the two of them. That makes a [turn], and [advance] and [release]
    do the rest. The theorems speak of all turns, so they hold for any subroutines and any gate. *)
From Coq Require Import ZArith List Bool.
From DPStream Require Import Model.Gate Model.Lattice.
Import ListNotations.
Local Open Scope Z_scope.

Record settings (Point : Type) := Settings { threshold : Z; calls : Z; origin : Point }.
Record sketch (Point : Type) :=
  Sketch { centers : list Point; sample : list Point; calls_made : Z; steps : Z }.

(** A step's row and coin, the counter's answer, and the routine's, which counts only if due. *)
Record turn (Point : Type) :=
  Turn { row : option Point; heads : bool; count : Z; found : list Point }.

Arguments Settings {Point}. Arguments threshold {Point}. Arguments calls {Point}.
Arguments origin {Point}. Arguments Sketch {Point}. Arguments centers {Point}.
Arguments sample {Point}. Arguments calls_made {Point}. Arguments steps {Point}.
Arguments Turn {Point}. Arguments row {Point}. Arguments heads {Point}.
Arguments count {Point}. Arguments found {Point}.

Section Algorithm.
  Context {Point : Type} (given : settings Point).

  Definition capacity := calls given * threshold given.
  Definition start := Sketch [origin given] [] 0 0.

  Definition sampled (s : sketch Point) (row : option Point) (heads : bool) : list Point :=
    match row with
    | Some x => if heads && (Z.of_nat (length (sample s)) <? capacity)
                then sample s ++ [x] else sample s
    | None => sample s
    end.

  Definition due (s : sketch Point) (count : Z) : bool :=
    negb (calls_made s =? calls given) && ((calls_made s + 1) * threshold given <=? count).

  Definition published (s : sketch Point) (m : turn Point) :=
    if due s (count m) then found m else [].

  Definition advance (s : sketch Point) (m : turn Point) : sketch Point :=
    Sketch (centers s ++ published s m) (sampled s (row m) (heads m))
           (calls_made s + Z.b2z (due s (count m))) (steps s + 1).

  Definition release (s : sketch Point) (m : turn Point) : list Point :=
    if steps s =? 0 then centers (advance s m) else published s m.

  (** [below u x centers] says whether the uniform [u] is below x's chance λ. *)
  Context {Uniform : Type} (below : Uniform -> Point -> list Point -> bool).

  Definition coin (s : sketch Point) (u : Uniform) (row : option Point) : bool :=
    match row with Some x => below u x (centers s) | None => false end.

  (** The counter has the interface of Model/Counter.v, and a width of 1. The routine is told the
      step, as the code's is by its label. *)
  Context {Counter : Type} (counter_step : stepper Counter nat nat (option (list Z)))
          (dense_ball : Z -> list Point -> program (list Point)).

  Definition first_count (counts : option (list Z)) : Z :=
    match counts with Some (count :: _) => count | _ => 0 end.

  Definition step : stepper (Counter * sketch Point) Uniform Point (list Point) :=
    fun '(counter, s) u row =>
      let heads := coin s u row in
      do (counter, counts) <- counter_step counter O (if heads then Some O else None);
      let count := first_count counts in
      do found <- (if due s count then dense_ball (steps s + 1) (sampled s row heads) else Done []);
      let m := Turn row heads count found in
      Done (counter, advance s m, release s m).
End Algorithm.

(** The coin on the lattice, for a whole p. A fraction is a pair. *)

Definition divide_up (a b : Z) : Z := (a + b - 1) / b.

Definition ring_count (horizon p : Z) (estimate : Z * Z) : Z :=
  Z.max 1 (divide_up (Z.log2_up (divide_up (horizon * snd estimate) (fst estimate))) p).

(** u < min(1, τkL/estimate · distᵖ), with both sides squared. *)
Definition below_chance (tau_k_l p : Z) (estimate u : Z * Z) (x : point) (centers : list point) :=
  (fst u <? snd u) &&
  ((fst u * fst estimate * lattice ^ p) ^ 2
   <? (snd u * snd estimate * tau_k_l) ^ 2 * snd (nearest x centers) ^ p).
