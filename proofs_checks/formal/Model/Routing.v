(** What one point contributes, under Laplace noise: practical/secret/routing.py, practical/boundary/boxes.py and the
    geometry of dense_balls/tree.py, in exact arithmetic.

    A point is its coordinates in lattice steps. What the code keeps in a float is a fraction. *)
From Coq Require Import ZArith QArith Qminmax Qround List.
From DPStream Require Import Model.Practical.
Import ListNotations.
Local Open Scope Z_scope.

Definition LATTICE : positive := 2 ^ 24.
Definition point := list Z.

Definition l1 (v : list Z) : Z := fold_right (fun a rest => Z.abs a + rest) 0 v.
Definition minus (x y : point) : point := map (fun '(a, b) => a - b) (combine x y).
Definition dot (x y : point) : Z := fold_right (fun '(a, b) rest => a * b + rest) 0 (combine x y).
Definition exceeds (a b : Q) : bool := negb (Qle_bool a b).

(** The first place of the largest score, like [argmax]. *)
Definition argmax (scores : list Z) : nat :=
  let best := fold_right Z.max (hd 0 scores) scores in
  fold_right (fun score later => if score =? best then O else S later) O scores.

(** (count, room, offset), with the radius in lattice steps. [INSIDE] is U·(2³⁰ − 1)/2³⁰. *)
Definition entry (offset : point) (radius : Q) : list Z :=
  let offset := map (Z.mul (Zpos (Qden radius))) offset in
  let full := Z.max (l1 offset) (Qnum radius) in
  COUNT_UNIT :: map (fun part => Z.quot (UNIT * (2 ^ 30 - 1) * part) (2 ^ 30 * full))
                    (full - l1 offset :: offset).

(** ** Cells *)

Record center := Center {
  place : point; far_from : Q; held_from : Q; radii : list Q; cuts : list Q; novelty : Q }.

(** [cost_of] gives dist^p from the squared distance. A region is its middle and its reaches. *)
Record plan := Plan {
  dimension : nat; centers : list center; normals : list point; full_cost : Q; cost_of : Q -> Q;
  region_boxes : list (point * point) }.

Section Route.
Variables (p : plan) (x : point).

Definition squared (y : center) : Z := dot (minus x (place y)) (minus x (place y)).
Definition nearest : nat := argmax (map (fun y => - squared y) (centers p)).
Definition own : center := nth nearest (centers p) (Center [] 0 0 [] [] 0).
Definition size : Q := l1 (minus x (place own)) # LATTICE.

Definition trigger_term : Z :=
  let surprise := (cost_of p (squared own # LATTICE * LATTICE) / full_cost p)%Q in
  Qfloor (Qmin (surprise + novelty own) 1 * inject_Z UNIT).

Definition cell : nat :=
  let side plane :=
    Nat.b2n (exceeds (dot (nth plane (normals p) []) x # LATTICE * LATTICE) (nth plane (cuts own) 0%Q)) in
  (if exceeds size (far_from own) then 8 + side 0 else side 0 + 2 * side 1 + 4 * side 2)%nat.

Definition first_region : nat :=
  let holds '(middle, reaches) :=
    forallb (fun '(gap, reach) => Z.abs gap <=? reach + 1) (combine (minus x middle) reaches) in
  argmax (map (fun region => Z.b2z (holds region)) (region_boxes p)).
End Route.

(** ** Trees. A box is its region, and its ends on each axis, in units finer than a float's. *)

Definition FINE := 2 ^ 64.
Definition box : Type := nat * list (Z * Z).

Definition corners '(middle, reaches) : list (Z * Z) :=
  map (fun '(m, reach) => ((m - reach - 1) * FINE, (m + reach + 1) * FINE)) (combine middle reaches).
Definition middle (b : box) : point := map (fun '(low, high) => Z.quot (low + high) (2 * FINE)) (snd b).
Definition reaches (b : box) : point := map (fun '(low, high) => - ((low - high) / (2 * FINE))) (snd b).

(** Across the widest side, at this share of it. *)
Definition cut_at (share : Q) (b : box) : nat * Z :=
  let axis := argmax (map (fun '(low, high) => high - low) (snd b)) in
  let (low, high) := nth axis (snd b) (0, 0) in
  (axis, low + Qfloor (inject_Z (high - low) * share)).

Definition both_halves (share : Q) (b : box) : box * box :=
  let (axis, at_) := cut_at share b in
  let (low, high) := nth axis (snd b) (0, 0) in
  let half ends := (fst b, firstn axis (snd b) ++ ends :: skipn (S axis) (snd b)) in
  (half (low, at_), half (at_, high)).

Definition exact_layout (p : plan) (shares : list Q) : layout point box := {|
  width := 2 + dimension p;
  cells := 10 * length (centers p);
  regions := combine (seq 0 (length (region_boxes p))) (map corners (region_boxes p));
  term := trigger_term p;
  is_held x := exceeds (size p x) (held_from (own p x));
  cell_of x := (10 * nearest p x + cell p x)%nat;
  region_of := first_region p;
  cell_entry x :=
    entry (minus x (place (own p x))) (nth (cell p x) (radii (own p x)) 0 * (Zpos LATTICE # 1))%Q;
  leaf_entry b x := entry (minus x (middle b)) (inject_Z (l1 (map Z.succ (reaches b))));
  halves cut := both_halves (nth cut shares 0%Q);
  is_upper cut b x := let (axis, at_) := cut_at (nth cut shares 0%Q) b in at_ <? nth axis x 0 * FINE |}.
