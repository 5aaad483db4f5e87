(** Lemma 27, (a) and (b), and Lemma 32, (c).

    The centers and the calls follow from the script alone. So both worlds release the same, get
    the same rows after the challenge, and toss the same coins. Only the cap on S needs thought. *)
From Coq Require Import Arith Bool Lia List Permutation ZArith.
From DPStream Require Import Statements Model.Lattice Model.Sketch Model.SemiCoreset.
Import ListNotations.

Lemma nth_error_snoc {A} (items : list A) last t :
  nth_error (items ++ [last]) t = if t =? length items then Some last else nth_error items t.
Proof. revert t. induction items; intros [|t]; simpl; auto. now destruct t. Qed.

Lemma nth_snoc {A} (items : list A) last t default :
  nth t (items ++ [last]) default = if t =? length items then last else nth t items default.
Proof. revert t. induction items; intros [|t]; simpl; auto. now destruct t. Qed.

Section Algorithm2.
  Context {U Uniform : Type} (given : settings U) (below : Uniform -> U -> list U -> bool).
  Notation after := (sketch_after given).
  Notation run := (sketch_run given below).

  Lemma run_length adversary script : length (run adversary script) = length script.
  Proof. induction script as [|[[u count] found] earlier]; simpl; auto. Qed.

  Lemma releases_length past : length (sketch_releases given past) = length past.
  Proof. induction past; simpl; auto. Qed.

  Definition public (s : sketch U) := (centers s, calls_made s, steps s).

  Lemma script_fixes_what_is_public one other script :
    public (after (run one script)) = public (after (run other script)) /\
    sketch_releases given (run one script) = sketch_releases given (run other script).
  Proof.
    induction script as [|[[u count] found] earlier [[= centers calls steps] releases]]; [easy|].
    simpl. unfold public, release, advance, published, due. simpl.
    now rewrite centers, calls, steps, releases.
  Qed.

  (** The other world lacks x. It holds a point in its place only once the cap is reached. *)
  Definition lacks (x : U) (held held' : list U) := exists before later displaced,
    held = before ++ x :: later /\ held' = before ++ later ++ displaced /\
    (displaced = [] \/ length displaced = 1 /\ (capacity given <= Z.of_nat (length held))%Z).

  Lemma lacks_is_kept x s s' row heads :
    lacks x (sample s) (sample s') -> lacks x (sampled given s row heads) (sampled given s' row heads).
  Proof.
    intros apart. unfold sampled. destruct row as [y|], heads; try exact apart.
    pose proof apart as (before & later & displaced & held & held' & cap). simpl.
    assert (length (sample s') + 1 = length (sample s) + length displaced).
    { rewrite held, held', !app_length. simpl. lia. }
    destruct (Z.ltb_spec (Z.of_nat (length (sample s))) (capacity given)),
             (Z.ltb_spec (Z.of_nat (length (sample s'))) (capacity given)), cap as [-> | [? ?]];
      simpl in *; try lia; try exact apart; rewrite held', app_nil_r.
    - exists before, (later ++ [y]), []. rewrite held, app_nil_r, <- !app_assoc. auto.
    - exists before, later, [y]. rewrite <- app_assoc. auto.
  Qed.

  Context (adversary : list (list U) -> option U) (challenge : nat).
  Notation one := (run adversary).
  Notation other := (run (blank_at challenge adversary)).

  Lemma next_turns answer script : exists m m',
    one (answer :: script) = m :: one script /\ other (answer :: script) = m' :: other script /\
    if length script =? challenge then row m' = None else m' = m.
  Proof.
    destruct answer as [[u count] found]. cbn [sketch_run]. do 2 eexists. do 2 (split; [reflexivity|]).
    destruct (script_fixes_what_is_public adversary (blank_at challenge adversary) script)
      as [[= centers _ _] releases].
    unfold coin. rewrite <- centers, <- releases.
    unfold blank_at. rewrite releases_length, run_length.
    now destruct (_ =? _).
  Qed.

  Lemma turns_differ_only_at_the_challenge script t :
    t <> challenge -> nth_error (rev (one script)) t = nth_error (rev (other script)) t.
  Proof.
    intros elsewhere. induction script as [|answer script IH]; [easy|].
    destruct (next_turns answer script) as (m & m' & -> & -> & alike). simpl.
    rewrite !nth_error_snoc, !rev_length, !run_length.
    destruct (Nat.eqb_spec t (length script)), (Nat.eqb_spec (length script) challenge); congruence.
  Qed.

  Lemma samples_stay_close script :
    sample (after (one script)) = sample (after (other script)) \/
    challenge < length script /\ exists x,
      option_map row (nth_error (rev (one script)) challenge) = Some (Some x) /\
      lacks x (sample (after (one script))) (sample (after (other script))).
  Proof.
    induction script as [|answer script IH]; [now left|].
    destruct (next_turns answer script) as (m & m' & -> & -> & alike). simpl.
    rewrite nth_error_snoc, rev_length, run_length, Nat.eqb_sym.
    destruct (Nat.eqb_spec (length script) challenge), IH as [same | (? & x & ? & ?)]; try lia.
    - unfold sampled. simpl. rewrite alike, <- same.
      destruct (row m) as [x|]; [destruct (_ && _)|]; auto.
      right. split; [lia|]. exists x. split; [easy|].
      exists (sample (after (one script))), [], []. rewrite app_nil_r. auto.
    - left. unfold sampled. now rewrite alike, same.
    - right. split; [lia|]. exists x. subst m'. auto using lacks_is_kept.
  Qed.
End Algorithm2.

Theorem neighbor_sensitivity : NeighborSensitivity.
Proof.
  intros U Uniform given below adversary challenge script. cbv zeta.
  destruct (script_fixes_what_is_public given below adversary (blank_at challenge adversary) script)
    as [[= _ calls _] releases].
  repeat split; auto using turns_differ_only_at_the_challenge.
  destruct (samples_stay_close given below adversary challenge script)
    as [same | (_ & x & ? & before & later & displaced & ? & ? & cap)]; [now left | right].
  exists x, before, later, displaced. repeat split; auto. destruct cap as [-> | [-> _]]; auto.
Qed.

Lemma sites_stay_distinct found c : NoDup (sites c) -> NoDup (sites (with_centers c found)).
Proof.
  revert c. induction found as [|center found IH]; intros c distinct; [easy|].
  apply IH. unfold with_center. destruct in_dec; [easy|].
  eapply Permutation_NoDup; [apply Permutation_cons_append | now constructor].
Qed.

Lemma bits_length width fed : length (Counter.bits width fed) = width.
Proof. unfold Counter.bits. now rewrite map_length, seq_length. Qed.

Lemma others_are_fed_zero width fed i : fed <> Some i -> nth i (Counter.bits width fed) 0%Z = 0%Z.
Proof.
  destruct (le_lt_dec width i); [now rewrite nth_overflow by now rewrite bits_length|].
  rewrite (nth_indep _ _ (match fed with Some j => Z.b2z (0 =? j) | None => 0%Z end))
    by now rewrite bits_length.
  unfold Counter.bits. set (bit := fun _ : nat => _). rewrite (map_nth bit _ 0), seq_nth by easy.
  destruct fed as [j|]; [|easy]. unfold bit. simpl. now destruct (Nat.eqb_spec i j) as [-> |].
Qed.

Lemma coreset_run_lengths adversary script :
  let '(_, seen, fed) := coreset_run adversary script in
  length seen = length script /\ length fed = length script.
Proof.
  induction script as [|[found counts] script IH]; simpl; [easy|].
  destruct coreset_run as [[c seen] fed]. rewrite app_length. simpl. lia.
Qed.

Theorem counter_sensitivity : CounterSensitivity.
Proof.
  intros adversary challenge script. induction script as [|[found counts] script IH]; simpl.
  { repeat split; [constructor | now exists 0]. }
  pose proof (coreset_run_lengths adversary script) as lengths.
  pose proof (coreset_run_lengths (blank_at challenge adversary) script) as lengths'.
  destruct (coreset_run adversary script) as [[c seen] fed], coreset_run as [[c' seen'] fed'].
  destruct IH as (<- & <- & distinct & widths & site & IH), lengths as [now size], lengths' as [_ size'].
  do 2 (split; [easy|]). split; [now apply sites_stay_distinct|].
  split; [rewrite !map_app, widths; simpl; now rewrite !bits_length|].
  set (grown := with_centers c found). unfold blank_at. rewrite now.
  destruct (Nat.eqb_spec (length script) challenge) as [<- | _].
  - exists (match adversary seen with Some x => fst (nearest x (sites grown)) | None => 0 end).
    intros t i. rewrite !nth_snoc, size, size'.
    destruct (Nat.eqb_spec t (length script)); [|now intros []%IH].
    rewrite (others_are_fed_zero _ None) by easy. intros differs. split; [easy|].
    apply Nat.eq_dne. intros other. apply differs, others_are_fed_zero.
    destruct (adversary seen); simpl; congruence.
  - exists site. intros t i. rewrite !nth_snoc, size, size'. destruct (_ =? _); [easy | apply IH].
Qed.

(** S has room for one point. The rows are 1/2 and then -1/2, and the call comes at the second. *)
Theorem sensitivity_is_attained : SensitivityIsAttained.
Proof.
  set (half := (2 ^ 23)%Z).
  exists (Settings 1 1 [0%Z]), (fun seen => Some [if length seen =? 0 then half else (- half)%Z]).
  exists [((1, 2), 1, []); ((1, 2), 0, [])]%Z, [([[0]; [half]], [0; 0])]%Z, [half], [(- half)%Z].
  now repeat split.
Qed.
