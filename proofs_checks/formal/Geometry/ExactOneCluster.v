(** 1-Cluster's contract can be met: take the smallest ball about a data point that holds τ points.

    If B(u, r) holds τ points, the ball about one of them that just reaches all the others is a
    candidate, and its radius is at most 2r. *)
From Coq Require Import List Lra Reals.
From DPStream Require Import Statements Model.Peeling.
From DPStream Require Import Geometry.Sums Geometry.Metric Geometry.Coverage.
Import ListNotations.
Local Open Scope R_scope.

Lemma least_or_none {A} (P : A -> Prop) (size : A -> R) items :
  {a | In a items /\ P a /\ forall b, In b items -> P b -> size a <= size b}
  + {forall b, In b items -> ~ P b}.
Proof.
  induction items as [|first items [(best & ? & ? & least) | none]]; [now right | left|].
  - destruct (decide (P first /\ size first <= size best)) as [[? ?] | worse];
      [exists first | exists best]; repeat split; simpl; auto; intros b [<- | listed] fits.
    + lra.
    + specialize (least b listed fits). lra.
    + apply Rnot_lt_le. intro. apply worse. split; [easy | lra].
    + auto.
  - destruct (decide (P first)); [left; exists first | right; intros b [<- | ?]; auto].
    repeat split; simpl; auto. intros b [<- | listed] ?; [lra | now destruct (none b)].
Qed.

Section Exact.
  Context {U : Type} (dist : U -> U -> R) (threshold : nat).
  Hypotheses (metric : is_metric dist) (from_one : (1 <= threshold)%nat).

  (** A candidate is a center and a point on its rim. *)
  Let radius (candidate : U * U) := dist (snd candidate) (fst candidate).
  Let within candidate x := if Rle_dec (dist x (fst candidate)) (radius candidate) then true else false.
  Let is_full left candidate := INR threshold <= INR (length (filter (within candidate) left)).

  Definition smallest_ball (left : list U) : option (ball U) :=
    match least_or_none (is_full left) radius (list_prod left left) with
    | inleft (exist _ best _) => Some (Ball (fst best) (within best) 0)
    | inright _ => None
    end.

  Lemma count_at_most_filter (P : U -> Prop) (kept : U -> bool) items :
    (forall x, In x items -> P x -> kept x = true) ->
    total (fun x => indicator (P x)) items <= INR (length (filter kept items)).
  Proof.
    induction items as [|x items IH]; intros covers; [simpl; lra|].
    specialize (IH (fun y listed => covers y (or_intror listed))). cbn [filter].
    change (total ?f (x :: items)) with (f x + total f items). cbv beta.
    destruct (indicator_cases (P x)) as [[yes ->] | [_ ->]].
    - rewrite (covers x (or_introl eq_refl) yes). cbn [length]. rewrite S_INR. lra.
    - destruct (kept x); cbn [length]; rewrite ?S_INR; lra.
  Qed.

  Lemma dense_ball_gives_candidate least_radius left u r :
    is_dense dist least_radius threshold left u r -> exists candidate,
    In candidate (list_prod left left) /\ is_full left candidate /\ radius candidate <= 2 * r.
  Proof.
    intros [_ many]. set (inside x := dist u x <= r).
    destruct (least_or_none inside (fun _ => 0) left) as [(c & ? & near & _) | none].
    - destruct (least_or_none inside (fun x => - dist x c) left)
        as [(rim & ? & also_near & farthest) | none]; [|now destruct (none c)].
      exists (c, rim). split; [now apply in_prod | split].
      + eapply Rle_trans; [exact many|]. apply count_at_most_filter. intros x listed close.
        specialize (farthest x listed close). unfold within, radius. simpl. destruct Rle_dec; [easy | lra].
      + pose proof (dist_triangle dist metric rim c u). pose proof (dist_symmetric dist metric rim u).
        unfold radius, inside in *. simpl. lra.
    - exfalso. apply le_INR in from_one as positive. simpl in positive.
      assert (total (fun x => indicator (dist u x <= r)) left <= total (fun _ => 0) left) as empty.
      { apply total_le. intros x listed.
        destruct (indicator_cases (dist u x <= r)) as [[? _] | [_ ->]]; [now destruct (none x) | lra]. }
      rewrite total_constant in empty. lra.
  Qed.

  Lemma smallest_ball_solves least_radius error left first_level : 0 <= error ->
    solves_one_cluster dist least_radius threshold error (fun _ => 0%nat) left first_level
      (smallest_ball left).
  Proof.
    intros. unfold smallest_ball. destruct least_or_none as [(best & ? & full & least) | none]; split.
    - intros b [= <-]. unfold is_full in full. simpl. lra.
    - intros u r (other & listed & fits & ?)%dense_ball_gives_candidate _.
      eexists. repeat split; [easy|]. specialize (least other listed fits).
      simpl. unfold within. intros x _. destruct Rle_dec; [lra | easy].
    - easy.
    - intros u r (other & ? & ? & _)%dense_ball_gives_candidate. now destruct (none other).
  Qed.
End Exact.

Theorem one_cluster_contract_can_be_met : OneClusterContractCanBeMet.
Proof.
  intros U dist least_radius threshold metric from_one.
  exists (fun _ => 0%nat), (fun left _ => [(1, smallest_ball dist threshold left)]).
  intros error failure sample ? ? left first_level _ _. unfold average. simpl.
  split; [constructor; [apply Rle_0_1 | constructor] | split; [lra|]].
  unfold indicator. destruct decide as [_ | []]; [lra | now apply smallest_ball_solves].
Qed.
