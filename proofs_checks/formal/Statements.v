(** What is kernel-checked: the definitions, and each theorem's statement. There is no proof here.
    Theorems.v proves every capitalized [Prop] below. spec/formal.md says what is trusted.

    Part 1 defines privacy, and prices each law of the gate.
    Part 2 is the default profile: its privacy, its passes and its changes. To review it, stop there.
    Part 3 is the paper's five lemmas.

    The mechanisms themselves are in Model/. A statement that ends in CanBeMet shows that the
    hypotheses of those before it can hold. *)

From Coq Require Import List Permutation Reals ZArith.
From Coq Require Classical_Prop QArith_base Rlogic.
From DPStream Require Import Model.Gate.
From DPStream Require Model.People Model.Practical Model.Routing Model.Passes Model.Changes.
From DPStream Require Model.Counter Model.Peeling Model.Lattice Model.Sketch Model.SemiCoreset Model.Tuned.
Import ListNotations.
Local Open Scope R_scope.

(** * Part 1. The base *)

(** ** Discrete distributions and pure privacy *)

Definition decide (P : Prop) : {P} + {~ P} :=
  match Rlogic.sig_not_dec P with left H => left (Classical_Prop.NNPP P H) | right H => right H end.

Definition total {A} (f : A -> R) (items : list A) : R :=
  fold_right (fun item rest => f item + rest) 0 items.

(** The sum over all integers is the limit of the sums over -n <= z < n. *)
Fixpoint window (f : Z -> R) (n : nat) : R :=
  match n with O => 0 | S k => window f k + f (Z.of_nat k) + f (-1 - Z.of_nat k)%Z end.
Definition sumZ (f : Z -> R) : R :=
  match decide (Cauchy_crit (window f)) with left H => proj1_sig (R_complete _ H) | right _ => 0 end.

(** The discrete Laplace law of scale b. A scale of 0 is no noise. *)
Definition decay (b : R) : R := if Rlt_dec 0 b then exp (- / b) else 0.
Definition laplace (b : R) (z : Z) : R := (1 - decay b) / (1 + decay b) * decay b ^ Z.abs_nat z.

(** A random value is a program that makes independent draws, each of a scale of its choice. *)
Inductive Random (A : Type) := Sure (a : A) | Draw (b : R) (next : Z -> Random A).
Arguments Sure {A}. Arguments Draw {A}.
Fixpoint and_then {A B} (m : Random A) (k : A -> Random B) : Random B :=
  match m with Sure a => k a | Draw b next => Draw b (fun z => and_then (next z) k) end.
Fixpoint mean {A} (m : Random A) (f : A -> R) : R :=
  match m with Sure a => f a | Draw b next => sumZ (fun z => laplace b z * mean (next z) f) end.
Definition indicator (P : Prop) : R := if decide P then 1 else 0.
Definition chance {A} (m : Random A) (event : A -> Prop) : R := mean m (fun a => indicator (event a)).

(** Definition 8 on one pair of inputs, with delta = 0. *)
Definition Indistinguishable {A} (eps : R) (m m' : Random A) : Prop :=
  forall event, chance m event <= exp eps * chance m' event /\ chance m' event <= exp eps * chance m event.

(** KeyedGate.laplace *)
Fixpoint add_noise (b : R) (values : list Z) : Random (list Z) :=
  match values with
  | [] => Sure []
  | v :: rest => Draw b (fun z => and_then (add_noise b rest) (fun noisy => Sure ((v + z)%Z :: noisy)))
  end.
Fixpoint l1_distance (u v : list Z) : Z :=
  match u, v with x :: u', y :: v' => Z.abs (x - y) + l1_distance u' v' | _, _ => 0 end%Z.

(** The series converge, so [sumZ] does not fall back on 0: a draw has the stated law and tails, and
    every program's chances add to 1. *)
Definition DiscreteLaplaceIsALaw : Prop := forall b z n A (m : Random A) event,
  Un_cv (window (laplace b)) 1 /\ chance (Draw b Sure) (eq z) = laplace b z /\
  chance (Draw b Sure) (Z.le (Z.of_nat n)) = decay b ^ n / (1 + decay b) /\
  0 <= chance m event /\ chance m (fun a => ~ event a) = 1 - chance m event.

Definition LaplaceIsPrivate : Prop := forall sensitivity eps u v,
  (0 < sensitivity)%Z -> 0 < eps -> length u = length v -> (l1_distance u v <= sensitivity)%Z ->
  let b := IZR sensitivity / eps in Indistinguishable eps (add_noise b u) (add_noise b v).

(** The second part may depend on the first one's outcome. At e' = 0 this is post-processing. *)
Definition SequentialCostsAdd : Prop := forall A B e e' (m m' : Random A) (k k' : A -> Random B),
  Indistinguishable e m m' -> (forall a, Indistinguishable e' (k a) (k' a)) ->
  Indistinguishable (e + e') (and_then m k) (and_then m' k').

(** ** The adaptive game *)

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

(** Definition 19 with delta = 0, against an adversary who has this many challenges.
    [Private] is the claim IsPrivate.check_adaptive. *)
Definition PrivateAgainst {S C X O} (challenges : nat) (step : stepper S C X O) start eps : Prop :=
  forall adversary steps,
    Indistinguishable eps (run (play step adversary false steps challenges start []))
                          (run (play step adversary true steps challenges start [])).
Definition Private {S C X O} : stepper S C X O -> S -> R -> Prop := PrivateAgainst 1.

(** ** What follows from Definition 19, and what fails it *)

(** It is Definition 8, on streams that are fixed in advance. *)
Definition AdaptingGainsNothing : Prop := forall S C X O (step : stepper S C X O) start eps, 0 <= eps ->
  Private step start eps <-> forall before command row after,
    Indistinguishable eps (run (feed step start (before ++ (command, None) :: after)))
                          (run (feed step start (before ++ (command, Some row) :: after))).

Definition GroupsCostTheirSize : Prop := forall S C X O (step : stepper S C X O) start eps n,
  0 <= eps -> Private step start eps -> PrivateAgainst n step start (INR n * eps).

(** Lemma 20. The outer mechanism may also steer the inner one, by that one's earlier releases. *)
Definition post_processed {S C C' X O O'} (step : stepper S C X O)
    (steer : list O -> C' -> C) (publish : list O -> O') : stepper (S * list O) C' X O' :=
  fun '(state, past) command row =>
    do (state, release) <- step state (steer past command) row;
    Done (state, past ++ [release], publish (past ++ [release])).
Definition PostProcessingIsFree : Prop :=
  forall S C C' X O O' (step : stepper S C X O) (steer : list O -> C' -> C) (publish : list O -> O') start eps,
  Private step start eps -> Private (post_processed step steer publish) (start, []) eps.

(** One world gets all of a person's rows, however many, and the other none. Who that is may depend
    on the releases. *)
Definition singles_out {X} (person : Z) (m : move (Z * X)) : Prop :=
  match m with
  | Regular (Some (owner, _)) => owner <> person
  | Regular None => True
  | Challenge world (owner, _) => world = true /\ owner = person
  end.
Definition challenges_one_person {C X O} (adversary : list O -> C * move (Z * X)) :=
  forall releases, exists person, forall n, singles_out person (snd (adversary (firstn n releases))).
Definition CapProtectsPeople : Prop :=
  forall S C X O (step : stepper S C X O) cap start eps adversary steps,
  0 <= eps -> Private step start eps -> challenges_one_person adversary ->
  let game world := run (play (People.capped cap step) adversary world steps steps (start, []) []) in
  Indistinguishable (INR cap * eps) (game false) (game true).

(** A mechanism that releases whether a row came. *)
Definition tell (noise : Z -> program Z) : stepper unit unit unit Z :=
  fun _ _ row => do release <- noise (if row then 1 else 0)%Z; Done (tt, release).
Definition NoNoiseIsNotPrivate : Prop := forall eps, ~ Private (tell Done) tt eps.
Definition LessNoiseIsNotPrivate : Prop := forall b eps,
  Private (tell (fun value => ask (Laplace b value))) tt eps -> 1 / real_scale b <= eps.

(** ** The sparse vector and the split rule *)

(** The sparse vector: the index of the first test that passes, or their number if none does. *)
Fixpoint first_yes (b : scale) (value level : nat -> Z) (test more : nat) : program nat :=
  match more with
  | O => Done test
  | S more => do yes <- ask_whether (Reaches b 0 (value test) (level test));
              if yes then Done test else first_yes b value level (S test) more
  end.
Definition sparse_vector b value level (tests : nat) : Random nat :=
  run (do _ <- ask (Threshold b 0); first_yes b value level 0 tests).

Definition SparseVectorIsPrivate : Prop := forall b sensitivity (value rise level : nat -> Z) tests,
  (forall i, 0 <= rise i <= sensitivity)%Z ->
  Indistinguishable (2 * IZR sensitivity / real_scale b)
    (sparse_vector b value level tests) (sparse_vector b (fun i => value i + rise i)%Z level tests).

Definition RunningTotalIsPrivate : Prop := forall b sensitivity (value rise level : nat -> Z) tests,
  (forall i, 0 <= rise i <= sensitivity)%Z -> (forall i j, (i < j)%nat -> (rise i <= rise j)%Z) ->
  Indistinguishable (IZR sensitivity / real_scale b)
    (sparse_vector b value level tests) (sparse_vector b (fun i => value i + rise i)%Z level tests).

(** A whole tree. A node is named by the turns that lead to it, and its public cut sends each of
    its points to one side. Nodes at the depth cap are not tested. *)
Inductive binary_tree := Tip | Fork (l r : binary_tree).
Fixpoint split_tree {X} rule (side : list bool -> X -> bool) (levels : nat) node (points : list X) :=
  match levels with
  | O => Done Tip
  | S levels =>
      let child turn := split_tree rule side levels (turn :: node)
                          (filter (fun x => Bool.eqb (side node x) turn) points) in
      do splits <- ask_whether (Split rule (Z.of_nat (length node)) (Z.of_nat (length points)));
      if splits then do l <- child false; do r <- child true; Done (Fork l r) else Done Tip
  end.

(** _worst_path_loss, in the reals: 12 terms and a geometric tail. *)
Definition split_term (q p : R) : R := (1 - q) * p / (1 + q - p).
Fixpoint split_terms (q d p : R) (n : nat) : R :=
  match n with O => split_term q p / (1 - d) | S k => split_term q p + split_terms q d (p * d) k end.
Definition worst_path_loss (b : R) (bias : Z) : R :=
  let d := exp (- IZR bias / b) in 2 / b + split_terms (exp (- / b)) d d 12.

(** The loss is lopsided: a point makes no event less likely by more than e^(1/b). *)
Definition TreeIsPrivate : Prop := forall X rule (side : list bool -> X -> bool) levels before x after,
  (0 < split_bias rule)%Z ->
  let b := real_scale (split_scale rule) in
  let tree points := run (split_tree rule side levels [] points) in
  let without := tree (before ++ after) in let with_x := tree (before ++ x :: after) in
  Indistinguishable (worst_path_loss b (split_bias rule)) without with_x /\
  forall event, chance without event <= exp (/ b) * chance with_x event.

(** * Part 2. The practical profile *)

(** ** Privacy under Laplace noise *)

Section PracticalProfile.
  Import QArith_base Model.Practical Model.Routing.
  Local Open Scope R_scope.

  (** Lemma A's bounds. A layout is otherwise any functions of one row. *)
  Definition bounds_each_row {Row Box} (l : layout Row Box) := forall x,
    (0 <= term l x <= UNIT /\ l1 (cell_entry l x) <= COUNT_UNIT + UNIT /\
     forall leaf, l1 (leaf_entry l leaf x) <= COUNT_UNIT + UNIT)%Z.

  (** At every call, the adversary chooses between a step and a flush, and picks the layout. *)
  Definition practical {Row Box} (r : rules) (s : state Row Box) (c : call * {l | bounds_each_row l}) :=
    epochs r s (fst c, proj1_sig (snd c)).

  (** Rules.budget. *)
  Definition practical_epsilon (r : rules) : R :=
    let entry := IZR (COUNT_UNIT + UNIT) in
    IZR UNIT / real_scale (trigger_noise r) +
    Rmax (entry / real_scale (cell_noise r))
         (1 / real_scale (pool_noise r)
          + worst_path_loss (real_scale (split_scale (tree_rule r))) (split_bias (tree_rule r))
          + entry / real_scale (leaf_noise r)).

  (** Rules.of at ε = 1. The depth cap, the levels and the rounds are left free. *)
  Definition default_rules :=
    Rules (Scale 3276800 3) (Scale 250 47) (Scale 4369050 47) (Scale 262143000 2021) (SplitRule (Scale 1560 47) 24 17).

  (** All that Lemma A needs of a Layout. *)
  Definition is_valid_plan (p : plan) :=
    (0 < full_cost p /\ (forall s, 0 <= s -> 0 <= cost_of p s) /\
     Forall (fun y => 0 <= novelty y) (centers p))%Q.
End PracticalProfile.

Definition PracticalIsPrivate : Prop := forall Row Box r, (0 < split_bias (Practical.tree_rule r))%Z ->
  Private (@practical Row Box r) Practical.start (practical_epsilon r).

Definition PracticalDefaultsArePrivate : Prop := forall Row Box max_depth pool_level level ends_round,
  Private (@practical Row Box (default_rules max_depth pool_level level ends_round)) Practical.start 1.

(** Lemma A, in exact arithmetic. *)
Definition RoutingIsBounded : Prop := forall plan cuts,
  is_valid_plan plan -> bounds_each_row (Routing.exact_layout plan cuts).

(** Lemma A for routing.entry's room and offset, with each operation rounded far worse than by IEEE
    doubles. [size] is the offset's length as it was computed. *)
Definition rounds_closely (round : R -> R) (trunc : R -> Z) := forall x,
  Rabs (round x - x) <= Rabs x / 2 ^ 40 + / 2 ^ 140 /\ Rabs (IZR (trunc x)) <= Rabs x.
Definition RoundedEntryIsBounded : Prop := forall round trunc offset size radius,
  rounds_closely round trunc -> 0 < radius -> 0 <= size <= 2 ^ 100 ->
  total Rabs offset <= (1 + / 2 ^ 20) * size ->
  let inside := IZR Practical.UNIT * (1 - / 2 ^ 30) in
  let scale := round (inside / Rmax size radius) in
  let parts := round (inside - round (size * scale)) :: map (fun o => round (o * scale)) offset in
  (Routing.l1 (map trunc parts) <= Practical.UNIT)%Z.

Definition PracticalHypothesesCanBeMet : Prop :=
  (exists plan, is_valid_plan plan /\ Routing.centers plan <> [] /\ Routing.region_boxes plan <> []) /\
  challenges_one_person (fun _ : list Z => (tt, Challenge true (0%Z, tt))) /\
  rounds_closely (fun x => x) (fun x => if Rle_dec 0 x then Int_part x else (- Int_part (- x))%Z).

(** ** Passes, under any cost that adds *)

(** The lists are equal, but for at most one place, where they are related. *)
Inductive one_off {A} (differ : A -> A -> Prop) : list A -> list A -> Prop :=
| off_nowhere : one_off differ [] []
| off_here a a' l : differ a a' -> one_off differ (a :: l) (a' :: l)
| off_later a l l' : one_off differ l l' -> one_off differ (a :: l) (a :: l').
Definition one_more {A} (entry_fits : A -> Prop) (l l' : list A) := exists x, Add x l l' /\ entry_fits x.

(** Whenever both programs get the same answers, their results are related. *)
Definition given_same_answers {A} (p p' : program A) (related : A -> A -> Prop) := forall answers a a',
  snd (replay p answers) = Some a -> snd (replay p' answers) = Some a' -> related a a'.

Section Accounting.
  Import Model.Practical.
  Local Open Scope R_scope.

  (** [laws_within e p p'] says that the answers to p and to p' have laws within e, in some sense such as
      zCDP. [entry_fits] is Lemma A's bound on an entry, in the norm that this sense needs. *)
  Record accounting := Accounting {
    laws_within : forall {A}, R -> program A -> program A -> Prop; entry_fits : list Z -> Prop;
    noise_cost : scale -> R; pool_cost : scale -> R; tree_cost : split_rule -> R }.
  Variable a : accounting.

  Definition adds_along_a_chain :=
    (forall A e (x x' : A), 0 <= e -> laws_within a e (Done x) (Done x')) /\
    (forall A B e e' (p p' : program A) (f f' : A -> program B), laws_within a e p p' ->
       given_same_answers p p' (fun x x' => laws_within a e' (f x) (f' x')) ->
       laws_within a (e + e') (bind p f) (bind p' f')).

  (** A stage costs nothing on equal inputs, and [cost] if one of them has gained something. *)
  Definition stage_costs {A B} (stage : list A -> program B) gain cost :=
    0 <= cost /\ (forall l, laws_within a 0 (stage l) (stage l)) /\
    (forall l l', one_off gain l l' -> laws_within a cost (stage l) (stage l')).
  Definition gains_a_row {Row Box} (n n' : Box * list Row) :=
    fst n' = fst n /\ exists x, Add x (snd n) (snd n').
  Definition new_pool {Row Box} (n : Box * list Row) := Pool (fst n) false (snd n).

  (** The three stages of a close: noisy totals, a first test of each pool, and a forest. *)
  Definition prices_each_stage :=
    (forall b width, stage_costs (noisy_totals b width) (one_more (entry_fits a)) (noise_cost a b)) /\
    forall Row Box r (l : layout Row Box), (0 < split_bias (tree_rule r))%Z ->
      stage_costs (fun nodes => tested r 0 (map (@new_pool Row Box) nodes)) gains_a_row (pool_cost a (pool_noise r)) /\
      stage_costs (grow r l (max_depth r) 0 0) gains_a_row (tree_cost a (tree_rule r)).

  Definition entries_fit {Row Box} (l : layout Row Box) :=
    forall x, entry_fits a (cell_entry l x) /\ forall leaf, entry_fits a (leaf_entry l leaf x).

  (** Neither a point in a cell nor a held one costs more than e. *)
  Definition close_costs_at_most (r : rules) (e : R) :=
    (0 < split_bias (tree_rule r))%Z /\ noise_cost a (cell_noise r) <= e /\
    pool_cost a (pool_noise r) + tree_cost a (tree_rule r) + noise_cost a (leaf_noise r) <= e.
End Accounting.

(** For any shares of c that add up to at most 1, and any layouts that follow from the closes, the
    passes cost one row at most c. Their closes show nothing but the answers. *)
Definition PassesCostTheirShares : Prop :=
  forall a Row Box (for_a_pass : R -> Practical.rules) shares c plan before (x : Row) after,
  adds_along_a_chain a -> prices_each_stage a -> (forall seen, @entries_fit a Row Box (plan seen)) ->
  0 <= c -> total (fun share => share) shares <= 1 ->
  Forall (fun share => close_costs_at_most a (for_a_pass share) (share * c)) shares ->
  let on row := Passes.passes (map for_a_pass shares) plan (before ++ row :: after) [] in
  laws_within a c (on None) (on (Some x)) /\ given_same_answers (on None) (on (Some x)) eq.

(** Pure privacy under Laplace noise is such an accounting. That zCDP under Gaussian noise is another
    is not proved here. *)
Definition PassHypothesesCanBeMet : Prop := exists laws_within,
  let entry := (Practical.COUNT_UNIT + Practical.UNIT)%Z in
  let a := Accounting laws_within (fun v => Routing.l1 v <= entry)%Z
             (fun b => IZR entry / real_scale b) (fun b => 1 / real_scale b)
             (fun rule => worst_path_loss (real_scale (split_scale rule)) (split_bias rule)) in
  adds_along_a_chain a /\ prices_each_stage a /\
  forall A e p p', laws_within A e p p' -> given_same_answers p p' eq -> Indistinguishable e (run p) (run p').

(** ** The bound on changes *)

Section Allowance.
  Import QArith_base Model.Changes.
  Local Open Scope Z_scope.

  (** A swap changes at most one center. The costs are any numbers at all. *)
  Definition counts_fairly (m : market) := Forall (fun o => changed o <= swaps o) (whole m :: path m).

  (** A new run starts from k changes. One that starts past the allowance makes none until it is not. *)
  Definition changes_are_bounded := forall k level closes start t, 0 <= k -> 0 < level ->
    Forall (fun close => 0 <= step (snd close) <= t /\ counts_fairly (snd close)) closes ->
    changes_after k level closes start <= Z.max start (allowed_changes k t level).

  (** The path has at most k swaps, and its end costs no more than the fresh centers. *)
  Definition leads_to_the_goal (k : Z) (m : market) :=
    Forall (fun o => 0 <= swaps o <= k) (whole m :: path m) /\ (0 <= goal m /\ cost (whole m) <= goal m)%Q.

  Definition cost_is_bounded := forall k level changes c m, 0 < k -> leads_to_the_goal k m ->
    k <= spare k level changes m -> (0 <= excess m)%Q ->
    (cost (chosen k level changes c m) <= (1 + excess m) * goal m)%Q.
End Allowance.

Definition ChangesAreWithinAllowance : Prop := changes_are_bounded.
Definition SpareChangesKeepCostLow : Prop := cost_is_bounded.

(** It covers the first k, and is at most 2k·log₂(2 + t/τ). *)
Definition AllowanceIsLogarithmic : Prop := forall k t level, (0 <= k /\ 0 <= t /\ 0 < level)%Z ->
  (2 * k <= Changes.allowed_changes k t level)%Z /\
  IZR (Changes.allowed_changes k t level) <= 2 * IZR k * (ln (2 + IZR t / IZR level) / ln 2).

(** * Part 3. The five lemmas *)

(** ** Counting (Theorem 23) *)

Definition CounterIsPrivate : Prop := forall horizon eps width discount,
  Private Counter.step (Counter.start horizon eps width discount) (real_scale eps).

(** From the releases so far, a feeder picks how many counters to add, and which to feed. *)
Definition feeder := list (option (list Z)) -> nat * option nat.
Definition counted (f : feeder) steps start :=
  run (play Counter.step (fun seen => (fst (f seen), Regular (snd (f seen)))) false steps 0 start []).

(** CountIsAccurate.check, on counter j: its estimates never fall, and stay within [error] of its
    count, or [discount] further below. *)
Fixpoint estimates_track (f : feeder) j (error discount : Z) seen width (count last : Z) releases : Prop :=
  match releases with
  | [] => True
  | None :: _ => False
  | Some estimates :: later =>
      let width := (width + fst (f seen))%nat in
      let count := (count + Counter.entry (Counter.bits width (snd (f seen))) j)%Z in
      let estimate := Counter.entry estimates j in
      (last <= estimate /\ count - error - discount <= estimate <= count + error)%Z /\
      estimates_track f j error discount (seen ++ [Some estimates]) width count estimate later
  end.

(** What happens whenever no draw is larger than [bound]. *)
Fixpoint whenever_within {A} (bound : Z) (m : Random A) (event : A -> Prop) : Prop :=
  match m with
  | Sure a => event a
  | Draw _ next => forall z, (Z.abs z <= bound)%Z -> whenever_within bound (next z) event
  end.

Definition SmallDrawsGiveAccuracy : Prop := forall f j horizon eps width discount steps each,
  (0 <= discount)%Z -> (0 <= each)%Z -> (Z.of_nat steps <= horizon)%Z ->
  whenever_within each (counted f steps (Counter.start horizon eps width discount))
    (estimates_track f j (Counter.tree_levels horizon * each) discount [] width 0 0).

(** constants.count_accuracy is the floor of this, at the best u that it tries. *)
Definition count_accuracy (horizon : Z) (eps failure u : R) : R :=
  let m := IZR (Counter.tree_levels horizon) in
  m / eps * ((ln (2 * IZR horizon) - ln failure - m * ln (1 - u * u)) / u).

Definition CountIsAccurate : Prop := forall f j horizon eps width discount failure u error,
  (0 <= discount)%Z -> (0 <= error)%Z -> 0 < failure -> 0 < u < 1 -> (0 < horizon)%Z ->
  count_accuracy horizon (real_scale eps) failure u < IZR error + 1 ->
  forall steps, (Z.of_nat steps <= horizon)%Z ->
  1 - failure <= chance (counted f steps (Counter.start horizon eps width discount))
                        (estimates_track f j error discount [] width 0 0).

Definition CountAccuracyCanBeMet : Prop := count_accuracy 4000 1 (1 / 10) (42 / 64) < 330 + 1.

(** ** Costs in a metric space. A multiset is a list, and U is the whole domain. *)

(** x^p for a real p. The library's [Rpower] is 1 at x = 0. *)
Definition power (x p : R) : R := if Rle_dec x 0 then 0 else Rpower x p.

Section Metric.
  Context {U : Type} (dist : U -> U -> R).

  (** Distinct points may be at distance 0. *)
  Definition is_metric := forall x y z,
    dist x x = 0 /\ dist x y = dist y x /\ dist x y <= dist x z + dist z y.

  (** No statement applies this to an empty set of centers. *)
  Fixpoint dist_to (x : U) (centers : list U) : R :=
    match centers with
    | [] => 0
    | [c] => dist x c
    | c :: others => Rmin (dist x c) (dist_to x others)
    end.

  Definition cost (p : R) (points centers : list U) : R :=
    total (fun x => power (dist_to x centers) p) points.

  (** opt is the infimum of the cost of k centers. *)
  Definition is_optimum (k : nat) (p : R) (points : list U) (opt : R) := forall bound,
    bound <= opt <-> forall centers, length centers = k -> bound <= cost p points centers.

  (** Definition 4: the claim SemiCoreset. *)
  Definition is_semi_coreset k p (points coreset : list U) (opt kappa eta_1 eta_2 : R) :=
    forall centers, length centers = k ->
    cost p points centers / kappa - eta_1 * opt - eta_2 <= cost p coreset centers
      <= kappa * cost p points centers + eta_2.

  (** Definition 13, per arrival: some points are moved, the rest dropped, and copies added. *)
  Definition transports_within p (points coreset : list U) (bound : R) :=
    exists (moves : list (U * U)) (dropped added : list U),
      Permutation points (map fst moves ++ dropped) /\
      Permutation coreset (map snd moves ++ added) /\
      total (fun move => power (dist (fst move) (snd move)) p) moves
        + INR (length added) + INR (length dropped) <= bound.
End Metric.

(** ϑ. *)
Definition triangle_constant (p xi : R) : R :=
  if Req_EM_T p 1 then 1 else Rpower (1 - Rpower (1 + xi) (-1 / (p - 1))) (1 - p).

(** Lemma 12. *)
Definition ApproximateTriangleInequality : Prop :=
  forall U (dist : U -> U -> R) p xi a b c, is_metric dist -> 1 <= p -> 0 < xi ->
  power (dist a b) p <= (1 + xi) * power (dist a c) p + triangle_constant p xi * power (dist c b) p.

Definition TriangleConstantIsLeast : Prop := forall p xi theta, 1 <= p -> 0 < xi ->
  (forall x y, 0 <= x -> 0 <= y -> power (x + y) p <= (1 + xi) * power x p + theta * power y p) ->
  triangle_constant p xi <= theta.

(** Lemma 14. *)
Definition TransportGivesSemiCoreset : Prop :=
  forall U (dist : U -> U -> R) k p points coreset opt alpha beta,
  is_metric dist -> (forall x y, dist x y <= 1) -> (1 <= k)%nat -> 1 <= p ->
  0 <= alpha -> 0 <= beta -> is_optimum dist k p points opt ->
  transports_within dist p points coreset (alpha * opt + beta) ->
  let theta := triangle_constant p 1 in
  is_semi_coreset dist k p points coreset opt (2 + theta * alpha) (theta * alpha / 2) (theta * beta).

(** Lemma 5. *)
Definition ApproximationFromSemiCoreset : Prop :=
  forall U (dist : U -> U -> R) k p points coreset centers opt coreset_opt,
  forall kappa eta_1 eta_2 alpha beta, (1 <= k)%nat -> 1 <= kappa -> 0 <= alpha ->
  is_optimum dist k p points opt -> is_optimum dist k p coreset coreset_opt ->
  is_semi_coreset dist k p points coreset opt kappa eta_1 eta_2 ->
  length centers = k -> cost dist p coreset centers <= alpha * coreset_opt + beta ->
  cost dist p points centers
    <= (alpha * kappa * kappa + eta_1 * kappa) * opt + (kappa * (alpha + 1) * eta_2 + kappa * beta).

(** The code's U, the Euclidean ball of radius 1/2, is a metric space of diameter at most 1. Any two
    multisets in it meet Lemma 14's hypotheses at some β, and its conclusion is Lemma 5's hypothesis. *)
Definition euclidean (d : nat) (x y : nat -> R) : R := sqrt (total (fun j => (x j - y j) ^ 2) (seq 0 d)).
Definition TransportHypothesesCanBeMet : Prop := forall d,
  let dist (x y : {x | euclidean d x (fun _ => 0) <= 1 / 2}) := euclidean d (proj1_sig x) (proj1_sig y) in
  is_metric dist /\ (forall x y, dist x y <= 1) /\
  forall k p points coreset, exists opt beta,
    is_optimum dist k p points opt /\ 0 <= beta /\ transports_within dist p points coreset beta.

(** Lemma 34. A group is a center, the arrivals that it counted, and its released weight. *)
Definition CountedCentersAreSemiCoreset : Prop :=
  forall U (dist : U -> U -> R) k p (groups : list (U * list U * nat)) points opt alpha beta error,
  is_metric dist -> (forall x y, dist x y <= 1) -> (1 <= k)%nat -> 1 <= p ->
  0 <= alpha -> 0 <= beta -> 0 <= error -> is_optimum dist k p points opt ->
  Permutation points (flat_map (fun '(_, arrivals, _) => arrivals) groups) ->
  total (fun '(c, arrivals, _) => cost dist p arrivals [c]) groups <= alpha * opt + beta ->
  (forall c arrivals weight, In (c, arrivals, weight) groups ->
    Rabs (INR weight - INR (length arrivals)) <= error) ->
  let theta := triangle_constant p 1 in
  is_semi_coreset dist k p points (flat_map (fun '(c, _, weight) => repeat c weight) groups) opt
    (2 + theta * alpha) (theta * alpha / 2) (theta * (beta + INR (length groups) * error)).

(** ** Dense balls. 1-Cluster has finitely many answers, so its law is a list of them with chances. *)

Definition average {A} (law : list (R * A)) (f : A -> R) : R :=
  total (fun entry => fst entry * f (snd entry)) law.

Section DenseBalls.
  Context {U : Type} (dist : U -> U -> R) (least_radius : R) (threshold : nat).

  Definition is_dense (sample : list U) (u : U) (r : R) :=
    least_radius <= r /\ INR threshold <= total (fun x => indicator (dist u x <= r)) sample.

  (** Definition 7: the claim DenseBallsAreCovered. *)
  Definition covers_dense_balls (sample centers : list U) :=
    forall u r, is_dense sample u r -> exists c, In c centers /\ dist u c <= 3 * r.

  (** (A) and (B) of spec/one-cluster.md, with the ladder's ratio of 2. [level_for r] is j(r). *)
  Definition solves_one_cluster error (level_for : R -> nat) left first_level answer :=
    (forall b, answer = Some b ->
      INR threshold - error <= INR (length (filter (Peeling.holds b) left))) /\
    (forall u r, is_dense left u r -> (first_level <= level_for r)%nat ->
      exists b, answer = Some b /\ (Peeling.level b <= level_for r)%nat /\
        forall x, In x left -> Peeling.holds b x = true -> dist x (Peeling.center b) <= 2 * r).

  (** On any part of the sample, from any level, a call fails with at most this chance. *)
  Definition one_cluster_contract error level_for failure sample one_cluster :=
    forall left first_level, incl left sample -> (length left <= length sample)%nat ->
    let law := one_cluster left first_level in
    Forall (fun entry => 0 <= fst entry) law /\ total fst law = 1 /\
    1 - failure
      <= average law (fun a => indicator (solves_one_cluster error level_for left first_level a)).
End DenseBalls.

(** Theorem 24's coverage: if t <= τ/2 and each call fails with chance γ/K, the whole does with γ. *)
Definition PeelingCoversDenseBalls : Prop :=
  forall U (dist : U -> U -> R) least_radius capacity threshold error level_for failure sample one_cluster,
  is_metric dist -> (1 <= capacity)%nat -> (1 <= threshold)%nat -> 0 <= failure ->
  (length sample <= capacity)%nat -> error <= INR threshold / 2 ->
  one_cluster_contract dist least_radius threshold error level_for
    (failure / INR (Peeling.rounds capacity threshold)) sample one_cluster ->
  1 - failure <= Peeling.centers (fun left level => average (one_cluster left level))
    capacity threshold sample
    (fun centers => indicator (covers_dense_balls dist least_radius threshold sample centers)).

(** Theorem 24's size, whatever 1-Cluster answers (erratum 12). *)
Definition DenseBallsAreFew : Prop := forall U capacity threshold (sample : list U),
  (1 <= threshold)%nat ->
  Peeling.centers (T := Prop) (fun _ _ next => forall answer, next answer) capacity threshold sample
    (fun centers => INR (length centers) <= Rmax (4 * INR capacity / INR threshold) 1).

(** A search without noise meets the contract, in every metric space and at all parameters. *)
Definition OneClusterContractCanBeMet : Prop :=
  forall U (dist : U -> U -> R) least_radius threshold, is_metric dist -> (1 <= threshold)%nat ->
  exists level_for one_cluster, forall error failure sample, 0 <= error -> 0 <= failure ->
  one_cluster_contract dist least_radius threshold error level_for failure sample one_cluster.

(** ** Algorithms 2 and 5. A history or a script lists its latest step first. *)

Section Sketches.
Import Model.Lattice Model.Sketch Model.SemiCoreset.

Section Histories.
  Context {U : Type} (given : settings U).

  Fixpoint sketch_after (past : list (turn U)) : sketch U :=
    match past with [] => start given | m :: earlier => advance given (sketch_after earlier) m end.

  Fixpoint sketch_releases (past : list (turn U)) : list (list U) :=
    match past with
    | [] => []
    | m :: earlier => release given (sketch_after earlier) m :: sketch_releases earlier
    end.

  (** The script fixes each step's uniform, count and centers. The rows may follow the releases. *)
  Fixpoint sketch_run {Uniform} below adversary (script : list (Uniform * Z * list U)) :=
    match script with
    | [] => []
    | (u, count, found) :: earlier =>
        let past := sketch_run below adversary earlier in
        let row := adversary (sketch_releases past) in
        Turn row (coin below (sketch_after past) u row) count found :: past
    end.
End Histories.

(** Likewise, from the sketch's centers and the counters' answers: the state, the releases, and
    the bits fed at each step, first step first. *)
Fixpoint coreset_run adversary (script : list (list point * list Z)) :=
  match script with
  | [] => (empty, [], [])
  | (found, counts) :: earlier =>
      let '(c, seen, fed) := coreset_run adversary earlier in
      let grown := with_centers c found in
      let bits := Counter.bits (length (sites grown)) (chosen grown (adversary seen)) in
      (Coreset (sites grown) counts, copies grown counts :: seen, fed ++ [bits])
  end.

(** The neighbor: ⊥ at the challenge, which is counted from 0. *)
Definition blank_at {O X} (challenge : nat) (adversary : list O -> option X) (seen : list O) :=
  if (length seen =? challenge)%nat then None else adversary seen.

(** Lemma 27, (a) and (b). It holds of every script, and so after every step. *)
Definition NeighborSensitivity : Prop :=
  forall U Uniform (given : settings U) (below : Uniform -> _) adversary challenge script,
  let one := sketch_run given below adversary script in
  let other := sketch_run given below (blank_at challenge adversary) script in
  let s := sketch_after given one in let s' := sketch_after given other in
  sketch_releases given one = sketch_releases given other /\ calls_made s = calls_made s' /\
  (forall t, t <> challenge -> nth_error (rev one) t = nth_error (rev other) t) /\
  (sample s = sample s' \/ exists x before later displaced,
     option_map row (nth_error (rev one) challenge) = Some (Some x) /\ (length displaced <= 1)%nat /\
     sample s = before ++ x :: later /\ sample s' = before ++ later ++ displaced).

(** Lemma 32, (c). *)
Definition CounterSensitivity : Prop := forall adversary challenge script,
  let '(c, seen, fed) := coreset_run adversary script in
  let '(c', seen', fed') := coreset_run (blank_at challenge adversary) script in
  c = c' /\ seen = seen' /\ NoDup (sites c) /\ map (@length _) fed = map (@length _) fed' /\
  exists site, forall t i,
    nth i (nth t fed []) 0%Z <> nth i (nth t fed' []) 0%Z -> t = challenge /\ i = site.

(** A bit does differ, and a call does see samples two apart. *)
Definition SensitivityIsAttained : Prop := exists given adversary script script_5 x y,
  let run a := sketch_run given (below_chance 1 2 (1, 8)%Z) a script in
  let view a := (map heads (run a), sample (sketch_after given (run a))) in
  view adversary = ([true; true], [x]) /\ view (blank_at 0 adversary) = ([true; false], [y]) /\
  x <> y /\ calls_made (sketch_after given (tl (run adversary))) = 0%Z /\
  calls_made (sketch_after given (run adversary)) = 1%Z /\
  snd (coreset_run (fun _ => Some x) script_5) = [[0; 1]]%Z /\
  snd (coreset_run (blank_at 0 (fun _ => Some x)) script_5) = [[0; 0]]%Z.

(** The subroutines may add Laplace noise and split nodes. A routine may differ from step to step. *)
Fixpoint uses_no_threshold {A} (p : program A) : Prop :=
  match p with
  | Done _ => True
  | Ask (Laplace _ _ | Split _ _ _) next => forall answer, uses_no_threshold (next answer)
  | Ask _ _ => False
  end.
Definition private_part {S C X O} (step : stepper S C X O) start eps :=
  0 <= eps /\ Private step start eps /\ forall s command row, uses_no_threshold (step s command row).
Definition private_routine {U} (routine : Z -> list U -> program (list U)) eps :=
  0 <= eps /\ (forall t sample, uses_no_threshold (routine t sample)) /\ forall t before x later,
  Indistinguishable eps (run (routine t (before ++ x :: later))) (run (routine t (before ++ later))).

(** Lemma 27 at δ = 0, even if the adversary picks the uniforms. *)
Definition SketchIsPrivate : Prop :=
  forall U Uniform C (given : settings U) (below : Uniform -> _) counter_step (counter : C),
  forall dense_ball eps_c eps_d, (0 <= calls given)%Z ->
  private_part counter_step counter eps_c -> private_routine dense_ball eps_d ->
  private_part (Sketch.step given below counter_step dense_ball) (counter, Sketch.start given)
    (eps_c + 2 * IZR (calls given) * eps_d).

(** Lemma 32 at δ = 0. *)
Definition SemiCoresetIsPrivate : Prop :=
  forall S Command C (sketch_step : stepper S Command _ _) sketch counters_step (counters : C) eps_b eps_c,
  private_part sketch_step sketch eps_b -> private_part counters_step counters eps_c ->
  private_part (SemiCoreset.step sketch_step counters_step) (sketch, counters, empty) (eps_b + eps_c).

(** The binary tree and the tree of splits are such subroutines, under any public cuts. *)
Definition PaperTunedIsPrivate : Prop :=
  forall Uniform Box given (below : Uniform -> _) r (cuts : Z -> Practical.layout point Box) root middle,
  forall horizon eps_c eps_w discount, let rule := Practical.tree_rule r in
  (0 <= calls given)%Z -> (0 < split_bias rule)%Z ->
  Private (Tuned.step given below r cuts root middle) (Tuned.start given horizon eps_c eps_w discount)
    (real_scale eps_c + 2 * IZR (calls given) * worst_path_loss (real_scale (split_scale rule)) (split_bias rule)
     + real_scale eps_w).

Definition points_of {U} (rows : list (option U)) : list U :=
  flat_map (fun row => match row with Some x => [x] | None => [] end) rows.

Section Accuracy.
  (** [rate] is τkL/estimate. *)
  Context {U : Type} (dist : U -> U -> R) (given : settings U) (p rate r_min : R).

  Definition sampling_chance (centers : list U) (row : option U) : R :=
    match row with Some x => Rmin 1 (rate * power (dist_to dist x centers) p) | None => 0 end.

  (** The mean of f over the coins. The subroutines may answer by any rule, from all the past. *)
  Fixpoint over_coins (answers : list (turn U) -> option U -> bool -> Z * list U)
      (f : list (turn U) -> R) (past : list (turn U)) (stream : list (option U)) : R :=
    match stream with
    | [] => f past
    | row :: rest =>
        let lambda := sampling_chance (centers (sketch_after given past)) row in
        let on coin := let (count, found) := answers past row coin in Turn row coin count found in
        lambda * over_coins answers f (on true :: past) rest
          + (1 - lambda) * over_coins answers f (on false :: past) rest
    end.

  Definition drawn (past : list (turn U)) : list U := points_of (map row (filter heads past)).

  (** Each count was within τ/2, and each call covered the dense balls of its sample. *)
  Fixpoint contracts_kept (past : list (turn U)) : Prop :=
    match past with
    | [] => True
    | m :: earlier => contracts_kept earlier /\
        (2 * Z.abs (count m - Z.of_nat (length (drawn past))) <= threshold given)%Z /\
        (due given (sketch_after given earlier) (count m) = true ->
         covers_dense_balls dist r_min (Z.to_nat (threshold given))
           (sample (sketch_after given past)) (found m))
    end.

  Definition on_course past := contracts_kept past /\ (Z.of_nat (length (drawn past)) <= capacity given)%Z.

  (** Σ dist(x_t, releases up to t)^p, over the steps whose past is [counted]. *)
  Fixpoint prefix_cost (counted : list (turn U) -> Prop) (past : list (turn U)) : R :=
    match past with
    | [] => 0
    | m :: earlier => prefix_cost counted earlier + indicator (counted earlier)
        * cost dist p (points_of [row m]) (concat (sketch_releases given past))
    end.
End Accuracy.

(** Lemma 10's steps 1 and 2, for any coins and about any point c. *)
Definition SampledBallsAreCovered : Prop :=
  forall U (dist : U -> U -> R) given r_min past c r x,
  is_metric dist -> (1 <= threshold given)%Z -> (1 <= calls given)%Z ->
  contracts_kept dist given r_min past ->
  is_dense dist r_min (Z.to_nat (3 * threshold given)) (sample (sketch_after given past)) c r ->
  dist_to dist x (concat (sketch_releases given past)) <= dist x c + 3 * r.

(** Lemma 10: the expected cost until a contract breaks or S overflows, and then one run's cost. *)
Definition SketchIsAccurate : Prop :=
  forall U (dist : U -> U -> R) given (n k L : nat) p estimate stream opt answers,
  let r_min := Rpower (estimate / INR n) (1 / p) in
  let tau_k_l := IZR (threshold given) * INR k * INR L in
  let mean f := over_coins dist given p (tau_k_l / estimate) answers f [] stream in
  let bound := power 7 p * opt + (power 8 p + 3) * estimate + 3 * tau_k_l in
  is_metric dist -> (forall x y, dist x y <= 1) -> 1 <= p -> 0 < estimate ->
  (1 <= threshold given)%Z -> (1 <= calls given)%Z -> (1 <= n /\ 1 <= k /\ 1 <= L)%nat ->
  (length stream <= n)%nat -> 1 <= 2 ^ L * r_min -> is_optimum dist k p (points_of stream) opt ->
  mean (prefix_cost dist given p (on_course dist given r_min)) <= bound /\
  (8 * (power 8 p + 3) * INR k * INR L * (1 + opt / estimate) <= IZR (calls given) ->
   mean (fun past => indicator (contracts_kept dist given r_min past /\
                                8 * bound < prefix_cost dist given p (fun _ => True) past)) <= 1 / 4).

(** Lemma 10's size, whatever the noise. [most] is ΨΥ, which bounds what one call returns. *)
Definition SketchIsSmall : Prop := forall U (given : settings U) (most : nat) past,
  (1 <= threshold given)%Z -> (1 <= calls given)%Z ->
  (Z.of_nat (length (sample (sketch_after given past))) <= capacity given)%Z /\
  (0 <= calls_made (sketch_after given past) <= calls given)%Z /\
  (Forall (fun m => length (found m) <= most)%nat past ->
   Z.of_nat (length (concat (sketch_releases given past))) <= 1 + calls given * Z.of_nat most)%Z.

(** Some Ψ is always large enough, and some subroutines keep their contracts on every run.
    [TransportHypothesesCanBeMet] gives a metric and opt, and the next statement gives L. *)
Definition SketchHypothesesCanBeMet : Prop :=
  forall U (dist : U -> U -> R) tau origin p rate r_min needed, (1 <= tau)%Z -> 0 <= r_min ->
  exists calls answers, (1 <= calls)%Z /\ needed <= IZR calls /\
  let given := Settings tau calls origin in forall stream,
  over_coins dist given p rate answers
    (fun past => indicator (contracts_kept dist given r_min past)) [] stream = 1.

(** The model's integer L and coin, which are run against the code, are those of Lemma 10. *)
Definition LatticeCoinIsExact : Prop :=
  forall n tau_k_l p a b, (1 <= n /\ 1 <= tau_k_l /\ 1 <= p /\ 1 <= a /\ 1 <= b)%Z ->
  let L := Z.to_nat (ring_count n p (a, b)) in let estimate := IZR a / IZR b in
  let dist x y := sqrt (IZR (squared_distance x y)) / IZR lattice in
  (1 <= L)%nat /\ 1 <= 2 ^ L * Rpower (estimate / IZR n) (1 / IZR p) /\
  forall u v x centers, (0 <= u /\ 1 <= v)%Z ->
  below_chance tau_k_l p (a, b) (u, v) x centers = true <->
  IZR u / IZR v < sampling_chance dist (IZR p) (IZR tau_k_l / estimate) centers (Some x).
End Sketches.
