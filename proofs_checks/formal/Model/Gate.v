(** Mechanisms as programs that ask a gate, as in noise/gate.py.

    A program never sees noise. It hands the gate a true value and a law, and goes on from the
    answer. Each request takes one draw, so an array request of the code is a run of requests here,
    in row-major order. Answers are integers, with 1 for yes and 0 for no. *)
From Coq Require Import ZArith List.
Import ListNotations.
Local Open Scope Z_scope.

(** The scale b of discrete Laplace noise, as a fraction. *)
Record scale := Scale { numerator : positive; denominator : positive }.

Record split_rule := SplitRule { split_scale : scale; split_bias : Z; split_threshold : Z }.

Inductive request :=
| Laplace (b : scale) (value : Z)
| Threshold (b : scale) (name : Z)
| Reaches (b : scale) (name value level : Z)
| Split (rule : split_rule) (depth count : Z).

Definition scale_of (r : request) : scale :=
  match r with
  | Laplace b _ | Threshold b _ | Reaches b _ _ _ => b
  | Split rule _ _ => split_scale rule
  end.

(** The gate, as in noise/keyed.py. All that it keeps is each threshold's noise, by name. *)
Definition secrets := Z -> Z.

Definition excess (rule : split_rule) (depth count : Z) : Z :=
  count - (depth * split_bias rule + split_threshold rule).

Definition answer (kept : secrets) (r : request) (noise : Z) : Z :=
  match r with
  | Laplace _ value => value + noise
  | Threshold _ _ => 0
  | Reaches _ name value level => Z.b2z (level + kept name <=? value + noise)
  | Split rule depth count =>
      Z.b2z (0 <? Z.max (excess rule depth count) (- split_bias rule) + noise)
  end.

Definition keep (kept : secrets) (r : request) (noise : Z) : secrets :=
  match r with
  | Threshold _ name => fun other => if other =? name then noise else kept other
  | _ => kept
  end.

Inductive program (A : Type) :=
| Done (result : A)
| Ask (r : request) (next : Z -> program A).
Arguments Done {A}.
Arguments Ask {A}.

Fixpoint bind {A B} (p : program A) (f : A -> program B) : program B :=
  match p with
  | Done a => f a
  | Ask r next => Ask r (fun a => bind (next a) f)
  end.

Notation "'do' x <- p ; q" := (bind p (fun x => q))
  (at level 200, x pattern, p at level 100, q at level 200, right associativity).

Definition ask (r : request) : program Z := Ask r Done.
Definition ask_whether (r : request) : program bool := Ask r (fun a => Done (a =? 1)).

Fixpoint each {A B} (f : A -> program B) (items : list A) : program (list B) :=
  match items with
  | [] => Done []
  | item :: rest => do first <- f item; do others <- each f rest; Done (first :: others)
  end.

(** [Gate.laplace]. *)
Definition noisy (b : scale) (values : list Z) : program (list Z) :=
  each (fun value => ask (Laplace b value)) values.

(** A mechanism's step takes a public command and a row or ⊥, and gives its next state and a
    release. [feed] runs it on a stream that is fixed in advance. *)
Definition stepper (State Command Row Release : Type) :=
  State -> Command -> option Row -> program (State * Release).

Fixpoint feed {S C X O} (step : stepper S C X O) (state : S) (stream : list (C * option X))
    : program (list O) :=
  match stream with
  | [] => Done []
  | (command, row) :: rest =>
      do (after, release) <- step state command row;
      do later <- feed step after rest;
      Done (release :: later)
  end.

(** For tests: the requests that a script of answers draws out, and the result, unless the script
    is too short or too long. *)
Fixpoint replay {A} (p : program A) (script : list Z) : list request * option A :=
  match p, script with
  | Done a, [] => ([], Some a)
  | Done _, _ :: _ => ([], None)
  | Ask r _, [] => ([r], None)
  | Ask r next, a :: rest => let (asked, result) := replay (next a) rest in (r :: asked, result)
  end.
