(** Points as in geometry.py, with coordinates counted in steps of the lattice. *)
From Coq Require Import ZArith List.
Import ListNotations.
Local Open Scope Z_scope.

Definition point := list Z.

(** Lattice steps per unit of distance. *)
Definition lattice := 2 ^ 24.

Fixpoint squared_distance (x y : point) : Z :=
  match x, y with
  | a :: x, b :: y => (a - b) * (a - b) + squared_distance x y
  | _, _ => 0
  end.

(** The nearest center (the first, in a tie), and the squared distance to it. *)
Fixpoint nearest (x : point) (centers : list point) : nat * Z :=
  match centers with
  | [] => (O, 0)
  | [only] => (O, squared_distance x only)
  | first :: others =>
      let (index, gap) := nearest x others in
      if squared_distance x first <=? gap then (O, squared_distance x first) else (S index, gap)
  end.
