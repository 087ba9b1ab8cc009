/** The dashboard opens on the board with this id, if there is one. */
export const HOME_BOARD = 'home';
