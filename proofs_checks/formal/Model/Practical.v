(** The practical profile's secret half: practical/secret/epochs.py, practical/secret/pools.py and dense_balls/tree.py.

    All that it asks of one row is in a [layout]. Model/Routing.v builds one as the code does. *)
From Coq Require Import ZArith List.
From DPStream Require Import Model.Gate.
Import ListNotations.
Local Open Scope Z_scope.

Definition UNIT := 2 ^ 16.
Definition COUNT_UNIT := UNIT / 3.

Record rules := Rules {
  trigger_noise : scale; pool_noise : scale; cell_noise : scale; leaf_noise : scale;
  tree_rule : split_rule; max_depth : nat;
  pool_level : Z; level : Z -> Z; ends_round : Z -> bool }.

(** A threshold takes the name of the one that it replaces. *)
Definition trigger_name := 0.
Definition pool_name (region : nat) := 1 + Z.of_nat region.

Definition open_unless (is_open : bool) (b : scale) (name : Z) : program Z :=
  if is_open then Done 0 else ask (Threshold b name).

(** The items that get a yes, and those that get a no. *)
Fixpoint sift {A} (question : A -> request) (items : list A) : program (list A * list A) :=
  match items with
  | [] => Done ([], [])
  | item :: rest =>
      do yes <- ask_whether (question item);
      do (chosen, others) <- sift question rest;
      Done (if yes then (item :: chosen, others) else (chosen, item :: others))
  end.

Fixpoint vector_sum (width : nat) (entries : list (list Z)) : list Z :=
  match width with
  | O => []
  | S fewer => fold_right Z.add 0 (map (hd 0) entries) :: vector_sum fewer (map (@tl Z) entries)
  end.

Definition noisy_totals (b : scale) (width : nat) : list (list (list Z)) -> program (list (list Z)) :=
  each (fun entries => noisy b (vector_sum width entries)).

Section Practical.
Context {Row Box : Type}.

(** With the public cuts of a close's trees, which are numbered in the order of their use. *)
Record layout := Layout {
  width : nat; cells : nat; regions : list Box;
  term : Row -> Z; is_held : Row -> bool; cell_of : Row -> nat; region_of : Row -> nat;
  cell_entry : Row -> list Z; leaf_entry : Box -> Row -> list Z;
  halves : nat -> Box -> Box * Box; is_upper : nat -> Box -> Row -> bool }.

Record pool := Pool { box : Box; has_threshold : bool; waiting : list Row }.
Record state := State {
  steps : Z; in_epoch : bool; first_step : Z; pressure : Z;
  entries : list (nat * list Z); held : list Row; pools : list pool }.
Definition start := State 0 false 0 0 [] [] [].

Record close := Close { at_step : Z; noisy_cells : list (list Z); noisy_leaves : list (Box * list Z) }.
Notation node := (Box * list Row)%type.
Definition count (rows : list Row) := Z.of_nat (length rows).

Variables (r : rules) (l : layout).

(** ** tree.py *)

Fixpoint halved (cut : nat) (nodes : list node) : list node :=
  match nodes with
  | [] => []
  | (whole, rows) :: rest =>
      (fst (halves l cut whole), filter (fun x => negb (is_upper l cut whole x)) rows)
      :: (snd (halves l cut whole), filter (is_upper l cut whole) rows) :: halved (S cut) rest
  end.

Fixpoint grow (levels : nat) (depth : Z) (cut : nat) (nodes : list node) : program (list node) :=
  match levels with
  | O => Done nodes
  | S fewer =>
      do (splits, finished) <- sift (fun n => Split (tree_rule r) depth (count (snd n))) nodes;
      do deeper <- grow fewer (depth + 1) (cut + length splits) (halved cut splits);
      Done (finished ++ deeper)
  end.

(** ** pools.py *)

Fixpoint joined (region : nat) (boxes : list Box) (pools : list pool) (held : list Row) : list pool :=
  match boxes with
  | [] => []
  | box :: boxes =>
      let old := hd (Pool box false []) pools in
      Pool box (has_threshold old) (waiting old ++ filter (fun x => Nat.eqb (region_of l x) region) held)
      :: joined (S region) boxes (tl pools) held
  end.

Definition is_ripe (region : nat) (p : pool) : program bool :=
  do _ <- open_unless (has_threshold p) (pool_noise r) (pool_name region);
  ask_whether (Reaches (pool_noise r) (pool_name region) (count (waiting p)) (pool_level r)).

Fixpoint tested (region : nat) (pools : list pool) : program (list pool * list node) :=
  match pools with
  | [] => Done ([], [])
  | p :: rest =>
      do yes <- is_ripe region p;
      do (later, ripe) <- tested (S region) rest;
      Done (if yes then (Pool (box p) false [] :: later, (box p, waiting p) :: ripe)
            else (Pool (box p) true (waiting p) :: later, ripe))
  end.

(** ** epochs.py *)

Definition in_cell (entries : list (nat * list Z)) (cell : nat) : list (list Z) :=
  map snd (filter (fun entry => Nat.eqb (fst entry) cell) entries).

Definition release_leaves (ripe : list node) : program (list (Box * list Z)) :=
  do leaves <- grow (max_depth r) 0 0 ripe;
  do totals <- noisy_totals (leaf_noise r) (width l)
                 (map (fun leaf => map (leaf_entry l (fst leaf)) (snd leaf)) leaves);
  Done (combine (map fst leaves) totals).

Definition flush (s : state) : program (state * option close) :=
  if in_epoch s then
    do cells <- noisy_totals (cell_noise r) (width l) (map (in_cell (entries s)) (seq 0 (cells l)));
    do (pools, ripe) <- tested 0 (joined 0 (regions l) (pools s) (held s));
    do leaves <- release_leaves ripe;
    Done (State (steps s) false 0 0 [] [] pools, Some (Close (steps s) cells leaves))
  else Done (s, None).

Definition plus (s : state) (row : option Row) : state :=
  let now := steps s + 1 in
  let after := State now true (if in_epoch s then first_step s else now) in
  match row with
  | None => after (pressure s) (entries s) (held s) (pools s)
  | Some x =>
      if is_held l x then after (pressure s + term l x) (entries s) (x :: held s) (pools s)
      else after (pressure s + term l x) ((cell_of l x, cell_entry l x) :: entries s) (held s) (pools s)
  end.

Definition flush_if_triggered (s : state) : program (state * option close) :=
  if ends_round r (steps s) then
    do closes <- ask_whether
      (Reaches (trigger_noise r) trigger_name (pressure s) (UNIT * level r (first_step s)));
    if closes then flush s else Done (s, None)
  else Done (s, None).

Definition step (s : state) (row : option Row) : program (state * option close) :=
  do _ <- open_unless (in_epoch s) (trigger_noise r) trigger_name;
  flush_if_triggered (plus s row).
End Practical.

Arguments layout : clear implicits.
Arguments state : clear implicits.

(** Each call names the layout in force. A flush takes no row. *)
Inductive call := Step | Flush.
Definition epochs {Row Box} (r : rules) (s : state Row Box) (command : call * layout Row Box) row :=
  match command with
  | (Step, l) => step r l s row
  | (Flush, l) => flush r l s
  end.
