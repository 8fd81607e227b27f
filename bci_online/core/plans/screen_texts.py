"""Every word on the participant's screen. All but the English ones are model-translated."""

from collections.abc import Mapping

LANGUAGES = {"en": "English", "de": "Deutsch", "fr": "Français", "es": "Español", "zh": "中文"}

# Each text in the order of LANGUAGES.
_TEXTS = {
    "page_title": (
        "Participant's screen",
        "Bildschirm für Teilnehmende",
        "Écran du participant",
        "Pantalla del participante",
        "被试屏幕",
    ),
    "welcome": ("Welcome", "Willkommen", "Bienvenue", "Le damos la bienvenida", "欢迎"),
    "welcome_detail": (
        "Sit comfortably. We will begin shortly.",
        "Setzen Sie sich bequem hin. Wir beginnen gleich.",
        "Installez-vous confortablement. Nous allons bientôt commencer.",
        "Siéntese cómodamente. Empezaremos en breve.",
        "请舒适地坐好，我们马上开始。",
    ),
    "instruction": (
        "Look at the cross. From the arrow on, keep imagining that movement until “Rest”.",
        "Schauen Sie auf das Kreuz. Stellen Sie sich ab dem Pfeil diese Bewegung vor, "
        "bis „Ausruhen“ erscheint.",
        "Regardez la croix. Dès la flèche, imaginez ce mouvement jusqu’à « Repos ».",
        "Mire la cruz. Desde la flecha, imagine ese movimiento hasta que aparezca «Descanso».",
        "请注视十字。箭头出现后，持续想象相应的动作，直到出现“休息”。",
    ),
    "rest_instruction": (
        "At the circle, keep still and imagine no movement.",
        "Beim Kreis bleiben Sie ruhig und stellen sich keine Bewegung vor.",
        "Au cercle, restez immobile et n’imaginez aucun mouvement.",
        "Con el círculo, no se mueva ni imagine ningún movimiento.",
        "出现圆圈时，请保持不动，不要想象任何动作。",
    ),
    "cursor_instruction": (
        "Steer the dot to the yellow target by imagining that movement.",
        "Lenken Sie den Punkt zum gelben Ziel, indem Sie sich diese Bewegung vorstellen.",
        "Guidez le point vers la cible jaune en imaginant ce mouvement.",
        "Lleve el punto hasta el objetivo amarillo imaginando ese movimiento.",
        "请通过想象相应的动作，将圆点移向黄色目标。",
    ),
    "erd_instruction": (
        "Look at the cross. From the arrow on, keep trying to move that hand, and fill the "
        "column above its line.",
        "Schauen Sie auf das Kreuz. Versuchen Sie ab dem Pfeil, diese Hand zu bewegen, und füllen "
        "Sie die Säule über die Linie.",
        "Regardez la croix. Dès la flèche, essayez de bouger cette main pour remplir la colonne "
        "au-dessus de la ligne.",
        "Mire la cruz. Desde la flecha, intente mover esa mano y llene la columna por encima de "
        "la línea.",
        "请注视十字。箭头出现后，持续尝试活动那只手，使柱子升到横线以上。",
    ),
    "intents_instruction": (
        "While a target is shown, imagine that movement whenever you like. Otherwise, rest.",
        "Solange ein Ziel zu sehen ist, stellen Sie sich diese Bewegung vor, wann Sie möchten. "
        "Ruhen Sie sich sonst aus.",
        "Tant qu’une cible est affichée, imaginez ce mouvement quand vous voulez. "
        "Sinon, reposez-vous.",
        "Mientras vea un objetivo, imagine ese movimiento cuando quiera. Si no, descanse.",
        "目标显示期间，您可以随时想象相应的动作；其余时间请休息。",
    ),
    "baseline_instruction": (
        "Relax and keep still. Close your eyes when asked, and open them at the next beep.",
        "Entspannen Sie sich und bleiben Sie ruhig. Schließen Sie die Augen, wenn Sie dazu "
        "aufgefordert werden, und öffnen Sie sie beim nächsten Ton.",
        "Détendez-vous et restez immobile. Fermez les yeux quand on vous le demande, "
        "et ouvrez-les au bip suivant.",
        "Relájese y no se mueva. Cierre los ojos cuando se le pida y ábralos al siguiente pitido.",
        "请放松并保持不动。看到提示后闭上眼睛，听到下一声提示音时睁开。",
    ),
    "get_ready": ("Get ready", "Gleich geht es los", "Préparez-vous", "Prepárese", "请准备"),
    "rest": ("Rest", "Ausruhen", "Repos", "Descanso", "休息"),
    "break": ("Break", "Pause", "Pause", "Pausa", "中场休息"),
    "break_detail": (
        "You can move. The next run begins in {seconds} s.",
        "Sie dürfen sich bewegen. Der nächste Durchgang beginnt in {seconds} s.",
        "Vous pouvez bouger. La prochaine série commence dans {seconds} s.",
        "Puede moverse. La próxima serie empieza en {seconds} s.",
        "您可以活动一下。下一轮将在 {seconds} 秒后开始。",
    ),
    "paused": ("Paused", "Angehalten", "En pause", "En pausa", "已暂停"),
    "paused_detail": (
        "Relax. We will go on in a moment.",
        "Entspannen Sie sich. Es geht gleich weiter.",
        "Détendez-vous. Nous reprenons dans un instant.",
        "Relájese. Continuaremos en un momento.",
        "请放松，我们稍后继续。",
    ),
    "finished": ("Finished", "Fertig", "Terminé", "Hemos terminado", "已结束"),
    "finished_detail": (
        "Thank you. You can relax.",
        "Vielen Dank. Sie können sich entspannen.",
        "Merci. Vous pouvez vous détendre.",
        "Gracias. Puede relajarse.",
        "谢谢，您可以放松了。",
    ),
    "offline": ("One moment", "Einen Moment", "Un instant", "Un momento", "请稍候"),
    "offline_detail": (
        "Waiting for the server.",
        "Warten auf den Server.",
        "En attente du serveur.",
        "Esperando al servidor.",
        "正在等待服务器。",
    ),
    "full_screen_hint": (
        "Press F or double-click for full screen.",
        "Für Vollbild F drücken oder doppelklicken.",
        "Appuyez sur F ou double-cliquez pour le plein écran.",
        "Pulse F o haga doble clic para la pantalla completa.",
        "按 F 键或双击进入全屏。",
    ),
    "sound_hint": (
        "Click once to allow the beep.",
        "Einmal klicken, um den Ton zu erlauben.",
        "Cliquez une fois pour autoriser le son.",
        "Haga clic una vez para permitir el sonido.",
        "请单击一次以启用声音。",
    ),
}

# By the marker that a class's name stands for.
_CLASS_TEXTS = {
    "769": ("left hand", "linke Hand", "main gauche", "mano izquierda", "左手"),
    "770": ("right hand", "rechte Hand", "main droite", "mano derecha", "右手"),
    "771": ("feet", "Füße", "pieds", "pies", "双脚"),
    "772": ("tongue", "Zunge", "langue", "lengua", "舌头"),
    "774": ("down", "unten", "bas", "abajo", "向下"),
    "780": ("up", "oben", "haut", "arriba", "向上"),
    "rest": ("relax", "entspannen", "détente", "relajarse", "放松"),
    "eyes_open": ("Eyes open", "Augen offen", "Yeux ouverts", "Ojos abiertos", "请睁眼"),
    "eyes_closed": (
        "Close your eyes until the beep",
        "Augen schließen bis zum Ton",
        "Fermez les yeux jusqu’au bip",
        "Cierre los ojos hasta el pitido",
        "请闭眼，直到听到提示音",
    ),
}
TEXT_KEYS = tuple(_TEXTS)


def shipped_language(language: str) -> str | None:
    """Return `de` for `de-CH`, and None for a language that is not shipped."""
    code = language.lower().replace("_", "-").partition("-")[0]
    return code if code in LANGUAGES else None


def screen_texts(language: str = "en", own: Mapping[str, str] | None = None) -> dict[str, str]:
    """Return every text by its key, with a protocol's `own` in place of the shipped ones."""
    texts, own = {key: texts[_column(language)] for key, texts in _TEXTS.items()}, own or {}
    if own.get("rest"):  # The welcome quotes the word that ends the imagery.
        texts["instruction"] = texts["instruction"].replace(texts["rest"], own["rest"])
    return {**texts, **own}


def class_text(marker: str, language: str) -> str | None:
    return _CLASS_TEXTS[marker][_column(language)] if marker in _CLASS_TEXTS else None


def _column(language: str) -> int:
    return list(LANGUAGES).index(shipped_language(language) or "en")
